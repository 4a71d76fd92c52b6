/** The indexes that one search's plan had to do without. It outlasts pauses, so it keeps no image. */
import type { Access } from '../../directory/access.js';
import type { IndexSpec } from '../../model/auto/auto-index.js';
import type { Image } from '../../model/image.js';

const MOST_WISHES = 16;

export class Wishes {
  private specs: IndexSpec[] = [];
  private areRequested = false;

  add(spec: IndexSpec): void {
    const { specs } = this;
    if (specs.length < MOST_WISHES && !specs.some(({ key }) => key === spec.key)) specs.push(spec);
  }

  /** For when the search turns out to be long without them. */
  request(access: Access): void {
    if (this.specs.length === 0 || this.areRequested || access.readable.length === 0) return;
    this.areRequested = true;
    // Those who read only because everyone does have one share between them.
    const sponsor = access.isGranted ? (access.self?.id ?? 'admin') : 'anonymous';
    access.image.autoIndexes.request(this.specs, sponsor);
  }

  /** True once, when all those that the budget allowed have been built. */
  haveCome({ autoIndexes }: Image): boolean {
    const started = this.specs.filter((spec) => autoIndexes.has(spec));
    if (started.length === 0 || !started.every((spec) => autoIndexes.isReady(spec))) return false;
    this.specs = [];
    return true;
  }
}
