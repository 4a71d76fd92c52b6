/** The pre-read and post-read controls (RFC 4527): the entry as the caller may read it. */
import type { Access } from '../../directory/access.js';
import type { Editing } from '../../entries/edit/editing.js';
import type { UpdateRequest } from '../../entries/requests.js';
import { wouldTellEarly } from '../../entries/search/assertion.js';
import { placeOf, type Place } from '../../entries/tree/place.js';
import { View } from '../../entries/tree/view.js';
import { DirectoryError } from '../../errors.js';
import type { Steps } from '../../model/steps.js';
import type { EntryEncoder } from '../search/entry-encoder.js';
import type { Controls, ReadControl } from '../wire/controls.js';
import type { ResponseControl } from '../wire/encode.js';

interface Step {
  readonly editing: Editing;
  readonly request: UpdateRequest;
  readonly controls: Controls;
  readonly encoder: EntryEncoder;
}

interface Reading {
  readonly control: ReadControl;
  readonly place: Place | undefined;
  readonly access: Access;
}

const NONE: readonly ResponseControl[] = [];

/** Makes the update, and returns the controls for its response. */
export function* readingAround(update: Steps, step: Step): Steps<readonly ResponseControl[]> {
  const { preRead, postRead, transaction } = step.controls;
  if (preRead === undefined && postRead === undefined) {
    yield* update;
    return NONE;
  }
  const { tree, writer } = step.editing;
  const locate = (): Place | undefined =>
    placeOf(writer.access.image, tree.address(step.request.dn));
  // A place goes by ids, so it outlasts a rename.
  const place = locate();
  const readings: [ReadControl, ResponseControl | undefined][] = [];
  if (preRead !== undefined && mayWrite(writer.access, place)) {
    readings.push([preRead, read(step, { control: preRead, place, access: writer.access })]);
  }
  yield* update;
  if (postRead !== undefined) {
    // The rest of a transaction may undo what this step would let the caller see.
    const access = transaction === undefined ? writer.accessAfterwards : writer.access;
    readings.push([postRead, read(step, { control: postRead, place: place ?? locate(), access })]);
  }
  return readings.flatMap(([control, response]) => response ?? leaveOut(control));
}

/** If not, the update is about to be refused, and reading would hold up other writes for nothing. */
function mayWrite(access: Access, place: Place | undefined): boolean {
  if (place === undefined) return false;
  if (access.managesAll) return true;
  if (place.kind === 'entity') return place.id === access.self?.id;
  const group = access.image.group(place.id);
  return group !== undefined && access.canManage(group);
}

function read({ editing, encoder }: Step, reading: Reading): ResponseControl | undefined {
  const { control, place, access } = reading;
  const entry = place && new View(editing.tree, access).open(place);
  const { selection } = encoder.formatFor(control.attributes, false);
  if (entry === undefined || wouldTellEarly(entry, (names) => selection.mayInclude(names))) return;
  // The cache must never hold what a draft shows.
  return { oid: control.oid, value: encoder.encodeAfresh(entry, selection) };
}

function leaveOut({ critical }: ReadControl): [] {
  if (!critical) return [];
  throw new DirectoryError(
    'forbidden',
    'a critical control asks for an entry that is gone, or that you may not read at that point; ' +
      'send the update without it, and search afterwards',
  );
}
