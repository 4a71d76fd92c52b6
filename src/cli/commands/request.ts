/** `vodir request` */
import type { Command } from 'commander';
import { isoTime } from '../../schema/time.js';
import { approveRequest, exactPath, scopeOf, setTakesRequests } from '../../tasks/enrolment.js';
import { Failure } from '../../tasks/failure.js';
import { readName } from '../../tasks/find-entities.js';
import { cleanPath } from '../../tasks/paths.js';
import { withClient } from '../connect.js';
import { noteIfRelative } from '../console-links.js';
import { declareFamily, LIST_FLAGS, type Options } from '../options.js';
import { note, print, showList, styled, table } from '../output.js';
import { readUntil, untilOf } from '../times.js';

const REASON_FLAG = { '--reason <text>': 'why; it is mailed to the reader' };

export function register(program: Command): void {
  declareFamily(
    program,
    { name: 'request', summary: 'answer requests to join a group, or to stay' },
    [
      {
        usage: 'list [group]',
        aliases: ['ls'],
        summary: 'list the open requests',
        flags: LIST_FLAGS,
        examples: ['request list'],
        run: list,
      },
      {
        usage: 'approve <group> <who>',
        summary: 'make the applicant a member, or renew the membership',
        flags: { '--until <time>': 'when they leave: a date, a time, a duration, or "never"' },
        examples: ['request approve /Math-VO nina@example.org --until 365d'],
        run: approve,
      },
      {
        usage: 'decline <group> <who>',
        summary: 'say no',
        flags: REASON_FLAG,
        examples: ['request decline /Math-VO nina@example.org --reason "Ask your own institute"'],
        run: decline,
      },
      {
        usage: 'open <group>',
        summary: 'let anyone ask to join, and print the public link',
        examples: ['request open /Math-VO'],
        run: open,
      },
      {
        usage: 'close <group>',
        summary: 'take no more requests to join; members can still ask to stay',
        examples: ['request close /Math-VO'],
        run: close,
      },
      {
        usage: 'renew <group>',
        summary: 'as a member: ask to stay for longer',
        flags: REASON_FLAG,
        examples: [
          'request renew /Math-VO --reason "My thesis" --url ldaps://vo.example.org --bind Ben',
        ],
        run: renew,
      },
    ],
  );
}

async function list(options: Options, path?: string): Promise<void> {
  const { items } = await withClient(options, async (client) =>
    client.ask('requests', await scopeOf(client, path)),
  );
  const rows = items.map(({ group, who, name = null, address = null, reason, asked, ends }) => {
    const kind = ends === undefined ? 'join' : 'renew';
    return { group, who, name, address, kind, reason, asked: isoTime(asked), until: untilOf(ends) };
  });
  const columns = ['group', 'who', 'name', 'address', 'kind', 'reason', 'asked', 'until'] as const;
  if (rows.length === 0 && !options.json) note('there are no open requests');
  showList(options, rows, columns, () =>
    table(
      rows.map(({ group, who, name, until, reason }) => [
        group,
        who,
        name ?? '',
        styled('yellow', until === null ? 'to join' : `to stay after ${until}`),
        styled('dim', reason.replace(/\s+/g, ' ')),
      ]),
    ),
  );
}

async function approve(
  options: Options & { until?: string },
  path: string,
  who: string,
): Promise<void> {
  const ends = options.until === undefined ? undefined : readUntil(options.until);
  const label = await withClient(options, (client) => approveRequest(client, { path, who, ends }));
  const until = untilOf(ends);
  print([`Approved the request of ${label}${until ? `, until ${until}` : ''}`]);
}

function reasonIn({ reason }: { reason?: string }): string {
  if (reason === undefined) throw new Failure('invalid', 'say why with --reason');
  return reason;
}

async function decline(
  options: Options & { reason?: string },
  path: string,
  who: string,
): Promise<void> {
  const reason = reasonIn(options);
  await withClient(options, async (client) =>
    client.ask('decline', { group: await exactPath(client, path), who: readName(who), reason }),
  );
  print([`Declined the request of ${who}`]);
}

async function open(options: Options, path: string): Promise<void> {
  const link = (await withClient(options, (client) => setTakesRequests(client, path, true))) ?? '';
  print([link]);
  noteIfRelative(link);
}

async function close(options: Options, path: string): Promise<void> {
  await withClient(options, (client) => setTakesRequests(client, path, false));
  print([`${path} takes no requests to join`]);
}

async function renew(options: Options & { reason?: string }, path: string): Promise<void> {
  const reason = reasonIn(options);
  await withClient(options, (client) => client.ask('ask', { group: cleanPath(path), reason }));
  print([`Asked to stay in ${path}`]);
}
