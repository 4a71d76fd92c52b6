/** `vodir salvage` */
import type { Command } from 'commander';
import type { Fate } from '../../directory/salvage/facts.js';
import { quote } from '../../errors.js';
import { EXIT, Failure } from '../../tasks/failure.js';
import { isWhole, salvage, type Salvage } from '../../tasks/salvage.js';
import { storeSettings } from '../connect-local.js';
import { declare, JSON_FLAG, type Options } from '../options.js';
import { note, plural, Progress, show, styled, type Line } from '../output.js';

const RECORDS_SHOWN = 50;

const CHECKSUM = {
  matches: 'The facts match their checksum.',
  differs: 'The facts do NOT match their checksum, so any of them may be wrong.',
  unknown: 'The checksum of the facts is lost, so any of them may be wrong.',
};

const FATES: Record<Fate, string> = {
  lost: 'Lost, and left out',
  outdated:
    'Out of date: entities are now suspended, and groups have no rights, attributes or number',
  reduced: 'Without a right or an expiry that rested on something lost',
  unconfirmed: 'In force, but perhaps changed, removed or erased since',
};

interface SalvageOptions extends Options {
  readonly into?: string;
}

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'salvage',
      summary: 'recover a damaged data folder into a new one, and say what is lost',
      flags: { '--into <dir>': 'the new data folder', ...JSON_FLAG },
      examples: ['salvage --data /var/lib/vodir --into /var/tmp/recovered'],
      run,
    },
  ]);
}

async function run(options: SalvageOptions): Promise<void> {
  const { into } = options;
  if (!into) throw new Failure('invalid', 'name a new data folder with --into');
  const settings = storeSettings(options, 'a salvage');
  const progress = new Progress();
  progress.announce('Salvaging…');
  const result = await salvage(settings, into).finally(() => progress.clear());
  show(options, result, () => [
    ...result.damage.map((damage) => `Damage: ${damage}`),
    `Recovered ${plural(result.entities, 'entity', 'entities')} and ${plural(result.groups, 'group')}, as of ${result.lastChange}.`,
    CHECKSUM[result.checksum],
    ...lossesOf(result).map((text) => [styled('yellow', text)]),
    ...recordsOf(result),
  ]);
  if (!isWhole(result)) process.exitCode = EXIT.incomplete;
  note(nextStep(result, quote(into)));
}

function lossesOf(result: Salvage): string[] {
  const { laterChanges, mayLackMore, historyLostUntil, assumedSuffix } = result;
  if (isWhole(result)) return ['Nothing is lost.'];
  const later = `Changes after that time ${laterChanges === 'lost' ? 'ARE' : 'MAY BE'} lost: whoever was removed, suspended or erased since is back.`;
  return [
    laterChanges !== 'none' && later,
    mayLackMore && 'Records of which no trace is left may be lost too.',
    historyLostUntil &&
      `History up to ${historyLostUntil} is lost, and questions about it are refused.`,
    assumedSuffix &&
      `The suffix is lost, and is now ${assumedSuffix}; if that is wrong, salvage again with --suffix.`,
  ].filter((text) => typeof text === 'string');
}

function recordsOf({ records }: Salvage): Line[] {
  return Object.entries(FATES).flatMap(([fate, heading]) => {
    const some = records.filter((record) => record.fate === fate);
    if (some.length === 0) return [];
    const more = some.length - RECORDS_SHOWN;
    return [
      [styled('yellow', `${heading} (${some.length}):`)],
      ...some.slice(0, RECORDS_SHOWN).map((record) => `  ${describe(record)}`),
      ...(more > 0 ? [`  and ${more} more, which --json names`] : []),
    ];
  });
}

function describe({ key, entity, group }: Salvage['records'][number]): string {
  if (entity === undefined) return group === undefined ? `the row ${key}` : `the group ${group}`;
  if (group === undefined) return `the entity ${entity}`;
  return `the membership, expiry and attributes of ${entity} in ${group}`;
}

function nextStep({ checksum, laterChanges, records }: Salvage, into: string): string {
  if (checksum === 'matches' && laterChanges === 'none' && records.length === 0) {
    return `serve ${into} in place of the damaged folder, and take a backup`;
  }
  return (
    `do not serve ${into} until you have checked it, as it may grant access that had ended; ` +
    'compare "vodir export" of it with your last export or backup, and mend it with the commands'
  );
}
