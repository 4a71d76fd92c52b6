/** Finds the OIDs that the facts use and the schema lacks, as when a schema file was taken away. */
import type { Schema } from '../../schema/schema.js';
import { withPrefix, type StoreReader } from '../../store/store.js';
import { FACT_PREFIX } from '../layout.js';
import type { Fault, Findings } from './fault.js';

// Every start does this, so the records are not parsed. A quote inside a value is escaped.
const ATTRIBUTE = /[{,]"(urn:oid:[\d.]+)":\[/g;
const CLASSES = /[{,]"classes":\[([^\]]*)\]/;
const ADVICE = 'put its file back in the setting schemaFiles';

/** They are warnings: the store is sound, and an OID that no schema defines is a valid name. */
export async function* verifySchema(reader: StoreReader, schema: Schema): Findings {
  const seen = new Set<string>();
  const isFirst = (name: string): boolean => seen.size < seen.add(name).size;
  for await (const rows of reader.scan(withPrefix(FACT_PREFIX))) {
    const warnings: Fault[] = [];
    for (const [key, json] of rows) {
      for (const [, urn = ''] of json.matchAll(ATTRIBUTE)) {
        if (!isFirst(urn) || schema.attributeForUrn(urn) !== undefined) continue;
        const fault = `the attribute ${urn} is not in the schema; if it once was, ${ADVICE}`;
        warnings.push({ check: 'schema', key, fault });
      }
      for (const oid of CLASSES.exec(json)?.[1]?.match(/[^",]+/g) ?? []) {
        if (!isFirst(oid) || schema.objectClass(oid) !== undefined) continue;
        const fault = `the class ${oid} is not in the schema, so an export will not import; ${ADVICE}`;
        warnings.push({ check: 'schema', key, fault });
      }
    }
    yield warnings;
  }
}
