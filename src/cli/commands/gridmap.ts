/** `vodir gridmap` */
import type { Command } from 'commander';
import { DirectoryError, quote } from '../../errors.js';
import { distinctBy } from '../../model/vocabulary.js';
import { parseSubject, slashForm, subjectKey } from '../../schema/subject.js';
import { equal, type Client } from '../../tasks/client.js';
import { EXIT } from '../../tasks/failure.js';
import { formatGridMapLine } from '../../transfer/formats/gridmap.js';
import { assignedIn } from '../../tasks/attribute-values.js';
import { withClient } from '../connect.js';
import { labelOf } from '../../tasks/find-entities.js';
import { pathOf, requireGroup, sortedBy } from '../../tasks/find-groups.js';
import { declare, JSON_FLAG, type Options } from '../options.js';
import { note, print } from '../output.js';
import { replaceFile } from '../replace-file.js';

const SUBJECT_ATTRIBUTES = ['voPersonCertificateDN', 'voCertificateSubject'];

interface GridmapOptions extends Options {
  readonly attribute?: string;
  readonly default?: string;
  readonly output?: string;
}

interface Member {
  readonly entity: string;
  readonly subjects: readonly string[];
  readonly logins: readonly string[];
}

interface Mapping {
  readonly entity: string;
  readonly subject: string;
  readonly logins: readonly string[];
}

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'gridmap <group>',
      summary: "write a grid-mapfile of a group's members",
      flags: {
        '--attribute <name>': 'the attribute that holds the logins (default: xlogin)',
        '--default <account>': 'for members that have no login',
        '-o, --output <file>': 'replace this file, atomically',
        ...JSON_FLAG,
      },
      examples: ['gridmap /Math-VO --default .math --output /etc/grid-security/grid-mapfile'],
      run: gridmap,
    },
  ]);
}

async function gridmap(options: GridmapOptions, path: string): Promise<void> {
  const { attribute = 'xlogin', output } = options;
  const fallback = options.default === undefined ? [] : [options.default];
  if (fallback.length > 0) formatGridMapLine('/CN=anyone', fallback);
  const members = await withClient(options, (client) => readMembers(client, path, attribute));
  const mappings = members.flatMap((member) => {
    const logins = member.logins.length > 0 ? member.logins : fallback;
    const lacking = member.subjects.length === 0 ? 'DN' : logins.length === 0 && attribute;
    if (lacking) note(`left out ${quote(member.entity)}, who has no ${lacking}`);
    return lacking ? [] : member.subjects.flatMap((dn) => mappingFor({ ...member, logins }, dn));
  });
  const lines = options.json
    ? JSON.stringify(mappings, undefined, 2).split('\n')
    : mappings.map(({ subject, logins }) => formatGridMapLine(subject, logins));
  if (output === undefined) print(lines);
  else
    await replaceFile(
      output,
      lines.map((line) => `${line}\n`),
      0o644,
    );
}

async function readMembers(client: Client, path: string, attribute: string): Promise<Member[]> {
  const group = pathOf(await requireGroup(client, path));
  const { name, isLdap } = await client.ask('nameAttribute', { name: attribute });
  const entries = await client.search({
    base: client.people,
    scope: 'one',
    filters: [equal('isMemberOf', group), equal('voAttributesIn', group)],
    attributes: ['uid', ...SUBJECT_ATTRIBUTES, isLdap ? name : 'voAttribute'],
  });
  return sortedBy(entries, labelOf).map((entry) => ({
    entity: labelOf(entry),
    subjects: distinctBy(
      SUBJECT_ATTRIBUTES.flatMap((type) => entry.values(type)),
      subjectKey,
    ),
    logins: isLdap
      ? entry.values(name)
      : assignedIn(entry).flatMap((each) => (each.name === name ? (each.value ?? []) : [])),
  }));
}

/** The other lines are still written: one bad login must not keep everyone's old access alive. */
function mappingFor({ entity, logins }: Member, dn: string): Mapping[] {
  try {
    const subject = slashForm(dn);
    if (parseSubject(subject).key !== subjectKey(dn)) {
      throw new DirectoryError('invalid-value', `In slash form, ${quote(dn)} reads as another DN.`);
    }
    formatGridMapLine(subject, logins);
    return [{ entity, subject, logins }];
  } catch (error) {
    if (!(error instanceof DirectoryError)) throw error;
    note(`refused a line for ${quote(entity)}. ${error.message}`);
    process.exitCode = EXIT.incomplete;
    return [];
  }
}
