/** Tells a client what the names that a person typed stand for. */
import { z } from 'zod';
import { noSuchEntity, presentHolder } from '../../directory/history/holders.js';
import { requireGiven } from '../../entries/overview/people.js';
import { largeQuestion } from '../admission.js';
import { operation } from './operation.js';

export const nameSchema = z.string().max(65_536);

/** For writes. A search cannot tell a manager that a label which it may not read is ambiguous. */
export const nameEntities = operation(
  { right: 'anyone', rightIfLarge: largeQuestion },
  z.strictObject({ names: z.array(nameSchema).max(1000) }),
  ({ names }, call) => {
    const { access, tree, image } = call.view();
    return names.map((name) => {
      const entity = presentHolder(access, name);
      if (entity === undefined) throw noSuchEntity(name);
      return { label: entity.label, dn: tree.entityDn(entity, image.root) };
    });
  },
);

/** How an attribute shows on an entity: under its own LDAP name, or in `voAttribute`. */
export const nameAttribute = operation(
  { right: 'anyone' },
  z.strictObject({ name: nameSchema, isGiven: z.boolean().optional() }),
  (request, call) => {
    const { vocabulary } = call.services.directory;
    const { name } = vocabulary.parse(request.name.replaceAll('=', '%3D'));
    if (request.isGiven) requireGiven(vocabulary, name);
    return { name: vocabulary.displayName(name), isLdap: vocabulary.ldapType(name) !== undefined };
  },
);
