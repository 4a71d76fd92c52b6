/** `vodir log` */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { LogEvent } from '../../directory/history/disclosure.js';
import type { Moment } from '../../model/records.js';
import { describeEvent } from '../../tasks/event-words.js';
import { logQuery, readLog, watchLog } from '../../tasks/log.js';
import { connect } from '../connect.js';
import { declare, LIST_FLAGS, type Options } from '../options.js';
import { note, print, printCsv, styled, type Line } from '../output.js';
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
        ...LIST_FLAGS,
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
  const since = options.since === undefined ? undefined : readTime(options.since, 'past');
  let query = logQuery({ entity: options.entity, group: options.group, since }, note);
  const eventsOf = options.follow ? watchLog : readLog;
  if (options.csv) printCsv([['time', 'action', 'entity', 'group', 'words']]);
  for (;;) {
    const link = await connect(options);
    const { client, lockedFolder } = link;
    // With no server, following means coming back whenever someone else has used the store.
    const follow = options.follow && lockedFolder === undefined;
    let seen: string | undefined;
    try {
      const last = await printEvents(eventsOf(client, { ...query, follow }), options);
      if (last !== undefined) query = { ...query, after: last };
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
  batches: AsyncIterable<readonly LogEvent[]>,
  { json, csv }: Options,
): Promise<Moment | undefined> {
  let last: Moment | undefined;
  for await (const events of batches) {
    if (csv) printCsv(events.map(rowFor), false);
    else print(events.map((event) => (json ? JSON.stringify(event) : lineFor(event))));
    last = events.at(-1)?.change ?? last;
  }
  return last;
}

function lineFor(event: LogEvent): Line {
  return [styled('dim', event.time), '  ', describeEvent(event)];
}

function rowFor(event: LogEvent): (string | undefined)[] {
  return [event.time, event.action, event.entity, event.group, describeEvent(event)];
}

function stateOf(folder: string): string {
  const sizeOf = (name: string): number | undefined =>
    statSync(join(folder, name), { throwIfNoEntry: false })?.size;
  return JSON.stringify(readdirSync(folder).map((name) => [name, sizeOf(name)]));
}
