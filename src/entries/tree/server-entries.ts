/** The two entries that describe the server. Anyone may read them. */
import type { Entry } from './entry.js';
import { FixedEntry } from './fixed-entry.js';
import { CONTEXTS_DN, SUBSCHEMA_DN } from './tree.js';
import type { Viewpoint } from './viewpoint.js';

const FEATURES = [
  '1.3.6.1.1.14', // Modify-increment
  '1.3.6.1.4.1.4203.1.5.1', // "+" for all operational attributes
  '1.3.6.1.4.1.4203.1.5.2', // "@class" for the attributes of a class
  '1.3.6.1.4.1.4203.1.5.3', // The filters (&) and (|)
  '1.3.6.1.4.1.4203.1.5.4', // Language tags
  '1.3.6.1.4.1.4203.1.5.5', // Language ranges
  '1.3.6.1.4.1.4203.666.8.1', // The scope "children"
];

export function rootDse(view: Viewpoint): Entry {
  const { suffix, capabilities, classes } = view.tree;
  return new FixedEntry(view, {
    dn: '',
    classes: classes.rootDse,
    hasSubordinates: () => true,
    attributes: () => ({
      namingContexts: [suffix, CONTEXTS_DN],
      defaultNamingContext: [suffix],
      supportedLDAPVersion: ['3'],
      supportedControl: capabilities.controls,
      supportedExtension: capabilities.extensions,
      supportedFeatures: FEATURES,
      supportedSASLMechanisms: capabilities.mechanisms,
      vendorName: ['vodir'],
      vendorVersion: [capabilities.version],
    }),
  });
}

export function subschema(view: Viewpoint): Entry {
  const { schema, classes } = view.tree;
  return new FixedEntry(view, {
    dn: SUBSCHEMA_DN,
    classes: classes.subschema,
    hasSubordinates: () => false,
    attributes: () => ({ cn: ['Subschema'], ...schema.subschemaValues() }),
  });
}
