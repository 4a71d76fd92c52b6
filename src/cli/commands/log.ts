/** `vodir log` */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { LogEvent } from '../../directory/history/disclosure.js';
import type { LogQuery } from '../../directory/history/log.js';
import { momentOf, type Moment } from '../../model/records.js';
import type { Client } from '../../tasks/client.js';
import { connect } from '../connect.js';
import { readName } from '../../tasks/find-entities.js';
import { describeEvent } from '../../tasks/event-words.js';
import { cleanPath, groupsWithin } from '../../tasks/find-groups.js';
import { declare, type Options } from '../options.js';
import { print, styled, type Line } from '../output.js';
import { readTime } from '../times.js';

const WATCH_EVERY_MS = 500;

interface LogOptions extends Options {
  readonly entity?: string;
  readonly group?: string;
  readonly since?: string;
  readonly follow?: boolean;
}

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'log',
      summary: 'show who changed what and when, oldest first',
      flags: {
        '-e, --entity <who>': 'changes to this entity, by a present or former name',
        '-g, --group <path>': 'changes in this group and its subgroups',
        '--since <time>': 'from then on: a date, a time or a duration ago',
        '-f, --follow': 'keep showing changes as they are made',
        '--json': 'print one JSON object a line',
      },
      examples: [
        'log --group /Math-VO --since 7d',
        'log --entity eve@example.org',
        'log --follow --json',
      ],
      run: log,
    },
  ]);
}

async function log(options: LogOptions): Promise<void> {
  const entity = options.entity === undefined ? undefined : readName(options.entity);
  const group = options.group === undefined ? undefined : cleanPath(options.group);
  let since = options.since === undefined ? undefined : momentOf(readTime(options.since, 'past'));
  for (;;) {
    const link = await connect(options);
    const { client, lockedFolder } = link;
    // With no server, following means coming back whenever someone else has used the store.
    const follow = options.follow && lockedFolder === undefined;
    let seen: string | undefined;
    try {
      const last = await printEvents(client, { entity, group, since, follow }, options);
      // A deleted group has a log too, so only an empty one calls the path into question.
      if (last === undefined && group !== undefined && !options.follow)
        await groupsWithin(client, group);
      if (last !== undefined) since = last + 1;
      if (lockedFolder !== undefined) seen = stateOf(lockedFolder);
    } finally {
      await link.close();
    }
    if (!options.follow || lockedFolder === undefined) return;
    do await sleep(WATCH_EVERY_MS);
    while (stateOf(lockedFolder) === seen);
  }
}

/** Resolves to the last change shown. */
async function printEvents(
  client: Client,
  query: LogQuery,
  { json }: Options,
): Promise<Moment | undefined> {
  let last: Moment | undefined;
  for await (const events of client.pages('log', query)) {
    print(events.map((event) => (json ? JSON.stringify(event) : lineFor(event))));
    last = events.at(-1)?.change ?? last;
  }
  return last;
}

function lineFor(event: LogEvent): Line {
  return [styled('dim', event.time), '  ', describeEvent(event)];
}

function stateOf(folder: string): string {
  const sizeOf = (name: string): number | undefined =>
    statSync(join(folder, name), { throwIfNoEntry: false })?.size;
  return JSON.stringify(readdirSync(folder).map((name) => [name, sizeOf(name)]));
}
