/** Each kind of request, with who may send it and what answers it. */
import { addEntry } from '../../entries/updates/add.js';
import { deleteEntry } from '../../entries/updates/delete.js';
import { modifyDn } from '../../entries/updates/modify-dn.js';
import { modifyEntry } from '../../entries/updates/modify.js';
import { oneStep } from '../../model/steps.js';
import { largeQuestion } from '../admission.js';
import type { Operation, Route, Routes } from '../call.js';
import type { Request } from '../wire/requests.js';
import { bind } from './bind.js';
import { compare } from './compare.js';
import { extended } from './extended.js';
import { search } from './search.js';
import { update } from './update.js';

export const ROUTES: Routes = {
  bind: always({ right: 'anyone', handle: bind }),
  search: always({ right: 'anyone', rightIfLarge: largeQuestion, handle: search }),
  compare: always({ right: 'anyone', rightIfLarge: largeQuestion, handle: compare }),
  add: always(update(addEntry)),
  modify: always(update(modifyEntry)),
  delete: always(update(deleteEntry)),
  modifyDn: always(update((editing, request) => oneStep(() => modifyDn(editing, request)))),
  extended,
};

function always<R extends Request>(operation: Operation<R>): Route<R> {
  return () => operation;
}
