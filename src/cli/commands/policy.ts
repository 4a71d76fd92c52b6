/** `vodir policy` */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { isoTime } from '../../schema/time.js';
import type { Client } from '../../tasks/client.js';
import { exactPath, setPolicyDeadline } from '../../tasks/enrolment.js';
import { Failure } from '../../tasks/failure.js';
import { cleanPath } from '../../tasks/paths.js';
import { allPeople, type Person } from '../../tasks/people.js';
import { foldCase } from '../../schema/prepare.js';
import { readTextFile } from '../../text.js';
import { withClient } from '../connect.js';
import { declareFamily, JSON_FLAG, LIST_FLAGS, YES_FLAG, type Options } from '../options.js';
import { fields, note, plural, print, show, showList, styled, table } from '../output.js';
import { confirm } from '../prompts.js';
import { readUntil, untilOf } from '../times.js';

export function register(program: Command): void {
  declareFamily(program, { name: 'policy', summary: "keep a text that a group's members accept" }, [
    {
      usage: 'set <group> <file>',
      summary: 'publish a text file as the next version, and ask every member to accept it',
      flags: {
        '--address <url>': 'where this version is published, for voPersonPolicyAgreement',
        '--deadline <time>': 'when those leave who have not accepted it',
      },
      examples: ['policy set /Math-VO rules.txt --deadline 60d'],
      run: set,
    },
    {
      usage: 'show <group>',
      summary: 'show the versions, and the text of the latest',
      flags: JSON_FLAG,
      examples: ['policy show /Math-VO'],
      run: showAll,
    },
    {
      usage: 'list <group>',
      aliases: ['ls'],
      summary: 'list the members, with the version that each has accepted',
      flags: { '--unaccepted': 'only those who have not accepted the latest', ...LIST_FLAGS },
      examples: ['policy list /Math-VO --unaccepted'],
      run: list,
    },
    {
      usage: 'deadline <group> <time|never>',
      summary: 'set when those leave who have not accepted the latest version',
      examples: ['policy deadline /Math-VO 30d'],
      run: deadline,
    },
    {
      usage: 'accept <group>',
      summary: 'as a member: read the policy, and accept it',
      flags: YES_FLAG,
      examples: ['policy accept /Math-VO --url ldaps://vo.example.org --bind Ben'],
      run: accept,
    },
  ]);
}

async function set(
  options: Options & { address?: string; deadline?: string },
  path: string,
  file: string,
): Promise<void> {
  const ends = readUntil(options.deadline ?? 'never');
  const policy = {
    text: readTextFile(file),
    url: options.address,
    deadline: ends < Infinity ? ends : undefined,
  };
  const { version } = await withClient(options, async (client) =>
    client.ask('publishPolicy', { group: await exactPath(client, path), ...policy }),
  );
  print([`Published version ${version} of the policy of ${path}`]);
}

async function rulesWithPolicy(client: Client, path: string) {
  const group = await exactPath(client, path);
  const rules = await client.ask('rules', { group });
  if (rules.policies.length > 0) return { group, ...rules };
  throw new Failure('notFound', `${quote(group)} has no policy; "vodir policy set" gives it one`);
}

async function showAll(options: Options, path: string): Promise<void> {
  const rules = await withClient(options, (client) => rulesWithPolicy(client, path));
  const versions = rules.policies.map((each) => ({ ...each, published: isoTime(each.published) }));
  const due = untilOf(rules.deadline);
  show(options, { group: rules.group, deadline: due, versions }, () => [
    ...fields({
      version: versions.map(({ version, published, uri }) => `${version} of ${published}: ${uri}`),
      deadline: due === null ? [] : [due],
    }),
    '',
    ...linesOf(versions.at(-1)?.text ?? ''),
  ]);
}

function linesOf(text: string): string[] {
  return text.replaceAll('\t', '    ').split('\n');
}

async function list(options: Options & { unaccepted?: boolean }, path: string): Promise<void> {
  const people: Person[] = [];
  await withClient(options, async (client) => {
    const { group } = await rulesWithPolicy(client, path);
    for await (const page of allPeople(client, { group, unaccepted: options.unaccepted }))
      people.push(...page);
  });
  const rows = people.map(({ label, name = null, emails, accepted }) => {
    return {
      entity: label,
      name,
      emails,
      version: accepted?.version ?? null,
      time: untilOf(accepted?.time),
    };
  });
  if (rows.length === 0 && !options.json) note('there is nobody to list');
  showList(options, rows, ['entity', 'name', 'emails', 'version', 'time'], () =>
    table(
      rows.map(({ entity, version, time }) => [
        entity,
        version === null ? styled('yellow', 'none accepted') : `version ${version}`,
        styled('dim', time ?? ''),
      ]),
    ),
  );
}

async function deadline(options: Options, path: string, time: string): Promise<void> {
  const ends = readUntil(time);
  const count = await withClient(options, (client) => setPolicyDeadline(client, path, ends));
  const those = `${plural(count, 'member has', 'members have')} not accepted`;
  print([
    ends < Infinity
      ? `${those}; without that they leave at ${isoTime(ends)}`
      : `There is no deadline; ${those}`,
  ]);
}

function accept(options: Options, path: string): Promise<void> {
  return withClient(options, async (client) => {
    const { policies } = await client.ask('duties', {});
    const policy = policies.find(({ group }) => foldCase(group) === foldCase(cleanPath(path)));
    if (policy === undefined)
      throw new Failure('notFound', `you have no policy to accept in ${quote(path)}`);
    const { group, version, uri, text } = policy;
    print(linesOf(text));
    await confirm(`This accepts version ${version} of the policy of ${group}.`, options);
    await client.ask('acceptPolicy', { group, uri });
    print([`Accepted version ${version} of the policy of ${group}`]);
  });
}
