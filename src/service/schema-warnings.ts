import type { Logger } from 'pino';
import type { Directory } from '../directory/directory.js';
import { verifySchema } from '../directory/verify/schema.js';

/** Reads every fact, so it waits until the start's own work is done. Returns what stops it. */
export function warnOfMissingSchema(directory: Directory, log: Logger): () => Promise<void> {
  let isStopped = false;
  let scanned = Promise.resolve();
  const scan = async (): Promise<void> => {
    for await (const warnings of verifySchema(directory.store, directory.vocabulary.schema)) {
      for (const { key, fault } of warnings) log.warn({ key }, fault);
      if (isStopped) return;
    }
  };
  void directory.replica.indexing.then(() => {
    if (isStopped) return;
    scanned = scan().catch((error: unknown) => {
      log.warn({ err: error }, 'the facts could not be checked against the schema');
    });
  });
  return () => {
    isStopped = true;
    return scanned;
  };
}
