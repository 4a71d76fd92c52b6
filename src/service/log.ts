/** The log goes to standard error: as JSON lines, or as text when that is a terminal. */
import { pino, type Logger } from 'pino';
import { DirectoryError, explanationOf, printable, SetupError } from '../errors.js';
import type { Settings } from './settings-schema.js';

/** How much may wait for a reader that has fallen behind. Further records are dropped. */
const LARGEST_BACKLOG = 4 * 1024 * 1024;

export async function createLog({ level, format }: Settings['log']): Promise<Logger> {
  const { stderr } = process;
  const isText = format === 'text' || (format === 'auto' && stderr.isTTY);
  const render = isText ? await textRenderer() : renderJson;
  let dropped = 0;
  const write = (line: string): void => {
    if (stderr.writableLength > LARGEST_BACKLOG) dropped++;
    else stderr.write(render(line));
  };
  const log = pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      serializers: { err: describeError },
    },
    { write },
  );
  // A log that is closed, or on a full disk, must not end the server.
  stderr.on('error', () => undefined);
  stderr.on('drain', () => {
    const records = dropped;
    dropped = 0;
    if (records > 0) log.warn({ records }, 'dropped log records, as they were not being read');
  });
  return log;
}

/** Takes named fields only, because libraries hang whole clients, with passwords, on errors. */
export function describeError(error: unknown): { message: string; stack?: string } {
  const message = explanationOf(error);
  return error instanceof Error && isBug(error) ? { message, stack: error.stack } : { message };
}

function isBug(error: Error): boolean {
  return !(error instanceof DirectoryError || error instanceof SetupError || 'syscall' in error);
}

/** JSON leaves some characters as they are that a terminal would obey. */
function renderJson(line: string): string {
  return `${printable(line.trimEnd())}\n`;
}

async function textRenderer(): Promise<(line: string) => string> {
  const { prettyFactory } = await import('pino-pretty');
  const prettify = prettyFactory({
    singleLine: true,
    colorize: process.stderr.isTTY === true,
    translateTime: 'SYS:yyyy-mm-dd HH:MM:ss.l',
    errorLikeObjectKeys: [],
  });
  return (line) => prettify(JSON.parse(line, madePrintable));
}

function madePrintable(_key: string, value: unknown): unknown {
  return typeof value === 'string' ? printable(value) : value;
}
