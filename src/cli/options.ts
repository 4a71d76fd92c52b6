/** The options that commands share, and the one way to declare a command. */
import type { Command } from 'commander';
import { Failure } from '../tasks/failure.js';

export interface ConnectionOptions {
  readonly data?: string;
  readonly store?: string;
  readonly config?: string;
  readonly suffix?: string;
  readonly url?: string;
  readonly bind?: string;
  readonly passwordFile?: string;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

export interface Options extends ConnectionOptions {
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly yes?: boolean;
}

export function addFolderOptions(program: Command): void {
  program
    .option('--data <dir>', 'where the data is kept (default: ./data)')
    .option('--store <url>', 'a postgres:// database that holds the data, for any number of nodes')
    .option('--suffix <dn>', 'the base DN of a new directory (default: dc=example,dc=org)')
    .option('--config <file>', 'a YAML file of settings');
}

export function addRemoteOptions(program: Command): void {
  program
    .option('--url <url>', 'an ldaps:// or ldap:// server to use instead (VODIR_URL)')
    .option('--bind <name>', 'who to sign in as: a label, email or DN (default: admin)')
    .option('--password-file <file>', 'holds the password for --bind (or set VODIR_PASSWORD)')
    .option('--ca <file>', "the CA of the server's certificate (VODIR_CA)")
    .option('--cert <file>', 'a client certificate to sign in with')
    .option('--key <file>', "that certificate's private key");
}

/** Flags and their help. A flag whose value ends in `...` may be repeated. */
export type Flags = Readonly<Record<string, string>>;

export const JSON_FLAG: Flags = { '--json': 'print JSON' };
export const LIST_FLAGS: Flags = { ...JSON_FLAG, '--csv': 'print CSV, for a spreadsheet' };
export const YES_FLAG: Flags = { '-y, --yes': 'do not ask first' };
export const AT_FLAG: Flags = { '--at <time>': 'as it was then: a date, a time or a duration ago' };

export interface Declaration {
  /** The name and the arguments, such as `add <path...>`. */
  readonly usage: string;
  readonly aliases?: readonly string[];
  readonly summary: string;
  readonly flags?: Flags;
  /** Without the leading `vodir`. */
  readonly examples: readonly string[];
  /** Gets all the options, and then the arguments. */
  readonly run: (options: never, ...args: never[]) => Promise<void>;
}

export function declare(parent: Command, declarations: readonly Declaration[]): void {
  for (const { usage, aliases = [], summary, flags = {}, examples, run } of declarations) {
    const command = parent.command(usage).aliases(aliases).description(summary);
    for (const [flag, help] of Object.entries(flags)) {
      // To commander, "..." would mean that the flag swallows the arguments after it.
      if (!flag.endsWith('...>')) command.option(flag, help);
      else command.option(flag.replace('...', ''), `${help}; may be repeated`, append);
    }
    command.options.find(({ long }) => long === '--csv')?.conflicts('json');
    const lines = examples.map((example) => `  vodir ${example}`);
    command.addHelpText('after', `\nExamples:\n${lines.join('\n')}`);
    command.action(() =>
      run(command.optsWithGlobals<never>(), ...(command.processedArgs as never[])),
    );
  }
}

/** A command with verbs, such as `group`. */
export function declareFamily(
  parent: Command,
  { name, summary }: { name: string; summary: string },
  verbs: readonly Declaration[],
): void {
  const lines = verbs.map(({ examples }) => `  vodir ${examples[0]}`);
  const family = parent.command(name).description(summary);
  declare(family.addHelpText('after', `\nExamples:\n${lines.join('\n')}`), verbs);
}

function append(value: string, earlier: string[] = []): string[] {
  return earlier.includes(value) ? earlier : [...earlier, value];
}

/** For all flags of the command and those below it. By itself commander would keep the last value. */
export function refuseConflictingRepeats(command: Command): void {
  for (const option of command.options.filter(({ parseArg }) => parseArg !== append)) {
    const values = new Set<string | undefined>();
    command.on(`option:${option.name()}`, (value?: string) => {
      if (values.add(value).size === 1) return;
      // The values are left out: one may hold a password.
      throw new Failure(
        'invalid',
        `${option.long} is given twice, with different values; give it once`,
      );
    });
  }
  command.commands.forEach(refuseConflictingRepeats);
}
