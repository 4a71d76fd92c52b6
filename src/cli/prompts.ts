/** Questions to the person at the terminal. They go to standard error. */
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { printable } from '../errors.js';
import { Failure } from '../tasks/failure.js';

/** Returns only if the answer is yes. `consequence` says what would be lost. */
export async function confirm(consequence: string, { yes }: { yes?: boolean }): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY) {
    throw new Failure('declined', `${consequence} Add --yes to go ahead without a terminal.`);
  }
  process.stderr.write(`${printable(consequence)}\n`);
  const answer = await readLine('Go ahead? [y/N] ', process.stderr);
  if (!/^y(es)?$/i.test(answer.trim())) throw new Failure('declined', 'nothing was changed');
}

/** `otherwise` says how to give the password when there is no terminal. */
export async function askPassword(prompt: string, otherwise: string): Promise<string> {
  if (!process.stdin.isTTY) {
    throw new Failure('invalid', `there is no terminal to ask for a password on; ${otherwise}`);
  }
  const answer = readLine('', new Writable({ write: (_chunk, _encoding, done) => done() }));
  // Only now is the terminal's echo off.
  process.stderr.write(printable(prompt));
  return answer.finally(() => process.stderr.write('\n'));
}

function readLine(prompt: string, output: Writable): Promise<string> {
  const reader = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  return new Promise<string>((resolve, reject) => {
    reader.on('close', () => reject(new Failure('declined', 'nothing was changed')));
    reader.question(prompt, resolve);
  }).finally(() => reader.close());
}
