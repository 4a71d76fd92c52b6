/**
 * Compares the image with the store while writes go on. What differs from the snapshot may just
 * have changed since, so it is looked at again between two writes.
 */
import type { Image } from '../../model/image.js';
import { Entity, Group, type Link } from '../../model/nodes.js';
import {
  ENTITY_PREFIX,
  entityKey,
  GROUP_PREFIX,
  groupInLinkKey,
  groupKey,
  idInKey,
  linkKey,
  LINK_PREFIX,
} from '../../model/records.js';
import { withPrefix, type StoreReader } from '../../store/store.js';
import type { Directory } from '../directory.js';
import { FACT_PREFIX } from '../layout.js';
import { Faults, type Fault, type Findings } from './fault.js';

export type Node = Entity | Group | Link;

const NODES_IN_STEP = 500;

export async function* verifyImage(directory: Directory, snapshot: StoreReader): Findings {
  const { replica } = directory;
  const surplusAmong = async (keys: readonly string[]): Promise<Fault[]> => {
    const stored = await snapshot.getMany(keys);
    return confirmed(
      directory,
      keys.filter((_, index) => stored[index] === undefined),
    );
  };
  for await (const rows of snapshot.scan(withPrefix(FACT_PREFIX))) {
    const differing = rows.filter(([key, json]) => heldUnder(replica.image, key) !== json);
    yield await confirmed(
      directory,
      differing.map(([key]) => key),
    );
  }
  for (const nodes of inSteps(nodesOf(replica.image))) {
    const misplaced = misplacedAmong(replica.image, nodes);
    yield misplaced.concat(await surplusAmong(nodes.map(storeKeyOf)));
  }
  for (const papers of inSteps([...replica.image.papers.all])) {
    yield await surplusAmong(papers.map(({ key }) => FACT_PREFIX + key));
  }
}

export function* nodesOf(image: Image): Iterable<Node> {
  yield* image.root.subtree();
  for (let id = 1; id < image.entityIdLimit; id++) {
    const entity = image.entity(id);
    if (entity !== undefined) yield* [entity, ...entity.links];
  }
  // Those that a group holds and their entity does not.
  for (const group of image.root.subtree()) {
    for (const link of group.links.values()) {
      if (!link.entity.links.includes(link)) yield link;
    }
  }
}

export function* inSteps<T>(items: Iterable<T>): Iterable<T[]> {
  let step: T[] = [];
  for (const item of items) {
    if (step.push(item) < NODES_IN_STEP) continue;
    yield step;
    step = [];
  }
  yield step;
}

/** False for a node that a write has removed or replaced. */
export function isLive(image: Image, node: Node): boolean {
  if (node instanceof Entity) return image.entity(node.id) === node;
  if (node instanceof Group) return image.group(node.id) === node;
  return image.group(node.group.id)?.links.get(node.entity.id) === node;
}

export function storeKeyOf(node: Node): string {
  if (node instanceof Entity) return FACT_PREFIX + entityKey(node.id);
  if (node instanceof Group) return FACT_PREFIX + groupKey(node.id);
  return FACT_PREFIX + linkKey(node.entity.id, node.group.id);
}

function heldUnder(image: Image, storeKey: string): string | undefined {
  const key = storeKey.slice(FACT_PREFIX.length);
  const id = idInKey(key);
  if (key.startsWith(ENTITY_PREFIX)) return image.entity(id)?.json;
  const isGroup = key.startsWith(GROUP_PREFIX);
  if (!isGroup && !key.startsWith(LINK_PREFIX)) return image.besideNodes(key);
  const node = isGroup ? image.group(id) : image.group(groupInLinkKey(key))?.links.get(id);
  return node && JSON.stringify(node.record);
}

async function confirmed(directory: Directory, keys: readonly string[]): Promise<Fault[]> {
  if (keys.length === 0) return [];
  const { queue, replica, store } = directory;
  return queue.exclusively(async () => {
    const askedAt = performance.now();
    const present = await (store.reserved ?? store).snapshot();
    try {
      if (store.isShared || queue.isUnsure) await replica.catchUp(present, askedAt);
      const stored = await present.getMany(keys);
      return keys
        .filter((key, index) => heldUnder(replica.image, key) !== stored[index])
        .map((key) => ({ check: 'image', key, fault: 'memory differs from the store' }));
    } finally {
      await present.close();
    }
  });
}

/** What a node keeps beside its record must follow from that record. */
function misplacedAmong(image: Image, nodes: readonly Node[]): Fault[] {
  const faults = new Faults();
  for (const node of nodes) {
    if (!isLive(image, node) || isInPlace(image, node)) continue;
    faults.add('image', storeKeyOf(node), 'its place in memory does not follow from its record');
  }
  return faults.take();
}

function isInPlace(image: Image, node: Node): boolean {
  if (node instanceof Entity) {
    const { label, suspended = false } = node.record;
    const hasStaleLink = node.links.some((link) => link.entity !== node || !isLive(image, link));
    return node.label === label && node.suspended === suspended && !hasStaleLink;
  }
  if (!(node instanceof Group)) {
    const isWatched = node.lapsed || (node.record.expires ?? Infinity) >= image.expiries.next;
    const areEndsLive = isLive(image, node.entity) && isLive(image, node.group);
    return areEndsLive && isWatched && node.entity.links.includes(node);
  }
  const { name, parent: parentId } = node.record;
  if (parentId === null) return node.parent === undefined;
  const parent = image.group(parentId);
  const isChild = parent === node.parent && parent?.child(name) === node;
  return isChild && node.isWithin(parent) && node.path === `${parent.path}/${name}`;
}
