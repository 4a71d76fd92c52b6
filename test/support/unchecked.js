/** Stores values as a vodir did that had fewer rules. */
import { updateEntity } from '../../dist/model/edit-entities.js';
import { updateGroup } from '../../dist/model/edit-groups.js';
import { assign } from '../../dist/model/edit-links.js';
import { ADMIN_ID } from '../../dist/model/records.js';

/** Gives `texts`, as in `voAttribute`, to the `entity`, to the `group`, or to the one in the other. */
export function storeUnchecked({ service }, holder, texts) {
  const { queue, vocabulary } = service.services.directory;
  const withTexts = (attributes = {}) => {
    const all = { ...attributes };
    for (const { name, value } of texts.map((text) => vocabulary.parse(text))) {
      all[name] = [...(all[name] ?? []), ...(value === undefined ? [] : [value])];
    }
    return all;
  };
  return queue.submit(ADMIN_ID, (draft) => {
    const entity = holder.entity && draft.image.entityByLabel(holder.entity);
    const group = holder.group && draft.image.groupByPath(holder.group);
    if (entity && group) {
      const attributes = withTexts(entity.linkTo(group)?.record.assignment?.attributes);
      assign(draft, entity, group, { attributes });
    } else if (entity) {
      updateEntity(draft, entity, { attributes: withTexts(entity.record.attributes) });
    } else {
      updateGroup(draft, group, { attributes: withTexts(group.record.attributes) });
    }
  });
}
