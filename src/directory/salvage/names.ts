/** Says what a record was about, from whichever of its versions survive. */
import {
  ENTITY_PREFIX,
  entityKey,
  groupInLinkKey,
  groupKey,
  idInKey,
  LINK_PREFIX,
  ROOT_ID,
  type EntityRecord,
  type GroupRecord,
  type Id,
} from '../../model/records.js';
import { shapeOfRecord } from '../verify/shapes.js';
import { versionsIn, type Trail } from './trail.js';

/** A link has both. `#12` stands for a name that is lost. */
export interface Names {
  readonly entity?: string;
  readonly group?: string;
}

export function namesOf(trail: Trail, key: string): Names {
  if (shapeOfRecord(key) === undefined) return {};
  const id = idInKey(key);
  if (!key.startsWith(ENTITY_PREFIX) && !key.startsWith(LINK_PREFIX))
    return { group: pathOf(trail, id) };
  const entity = latest<EntityRecord>(trail, entityKey(id))?.label ?? `#${id}`;
  return key.startsWith(ENTITY_PREFIX)
    ? { entity }
    : { entity, group: pathOf(trail, groupInLinkKey(key)) };
}

function pathOf(trail: Trail, group: Id): string {
  const seen = new Set<Id>();
  let path = '';
  for (let id = group; id !== ROOT_ID;) {
    const record = latest<GroupRecord>(trail, groupKey(id));
    if (record === undefined || seen.has(id)) return `#${id}${path}`;
    seen.add(id);
    path = `/${record.name}${path}`;
    id = record.parent ?? ROOT_ID;
  }
  return path || '/';
}

function latest<T>({ stories }: Trail, key: string): T | undefined {
  const story = stories.get(key);
  const json = story && versionsIn(story).at(-1)?.json;
  return json === undefined ? undefined : (JSON.parse(json) as T);
}
