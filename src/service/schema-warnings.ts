import type { Logger } from 'pino';
import type { Directory } from '../directory/directory.js';
import { verifySchema } from '../directory/verify/schema.js';

/** Reads every fact, so it works while the server answers. Returns what stops it. */
export function warnOfMissingSchema(directory: Directory, log: Logger): () => Promise<void> {
  let isStopped = false;
  const check = async (): Promise<void> => {
    for await (const warnings of verifySchema(directory.store, directory.vocabulary.schema)) {
      for (const { key, fault } of warnings) log.warn({ key }, fault);
      if (isStopped) return;
    }
  };
  const checked = check().catch((error: unknown) => {
    log.warn({ err: error }, 'the facts could not be checked against the schema');
  });
  return () => {
    isStopped = true;
    return checked;
  };
}
