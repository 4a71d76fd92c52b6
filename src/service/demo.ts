import { fileURLToPath } from 'node:url';
import { ADMIN } from '../directory/access.js';
import type { Directory } from '../directory/directory.js';
import { Editing } from '../entries/edit/editing.js';
import type { Tree } from '../entries/tree/tree.js';
import { addEntry } from '../entries/updates/add.js';
import { SetupError } from '../errors.js';
import { readTextFile } from '../text.js';
import { atOnce } from '../model/steps.js';
import { readLdif } from '../transfer/formats/ldif.js';
import { DEFAULT_SUFFIX } from './settings-schema.js';

export const DEMO_NAMESPACE = 'urn:example:grid';

const EXAMPLE = fileURLToPath(new URL('../../config/example.ldif', import.meta.url));

/** Loads the example as one change. Resolves to false, and does nothing, if there is data. */
export function loadDemo(directory: Directory, tree: Tree): Promise<boolean> {
  const records = [...readLdif(readTextFile(EXAMPLE))];
  const rebased = (text: string): string =>
    text.endsWith(`,${DEFAULT_SUFFIX}`)
      ? text.slice(0, -DEFAULT_SUFFIX.length) + tree.suffix
      : text;
  return directory.write(ADMIN, (writer) => {
    const { entityCount, groupCount } = writer.access.image;
    if (entityCount > 0 || groupCount > 0) return false;
    for (const record of records) {
      if ('problem' in record) throw new SetupError(`${EXAMPLE}:${record.line}: ${record.problem}`);
      const attributes = record.attributes.map(({ name, values }) => ({
        name,
        values: values.map(rebased),
      }));
      const dn = rebased(record.dn);
      atOnce(addEntry(new Editing(tree, writer), { kind: 'add', dn, attributes }));
    }
    return true;
  });
}
