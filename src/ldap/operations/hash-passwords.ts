/** Turns the passwords in an update into hashes, before it joins the write queue. */
import { classifyPassword, clearTextIn } from '../../directory/sign-in/passwords.js';
import { contextsAreReadOnly, isOwnEntryInContext } from '../../entries/edit/editing.js';
import type { Attribute, UpdateRequest } from '../../entries/requests.js';
import { placeOf } from '../../entries/tree/place.js';
import type { Tree } from '../../entries/tree/tree.js';
import { DirectoryError } from '../../errors.js';
import type { Call } from '../call.js';
import { requirePrivacy } from './bind.js';
import { matchOldPassword } from './old-password.js';

/** Each costs a hash, so one request may bring only a few. */
const MOST_VALUES = 8;
/** Stands for a password that is to be deleted and matches none. */
const NO_HASH = '';

function attributesOf(request: UpdateRequest): readonly (Attribute & { operation?: string })[] {
  if (request.kind === 'add') return request.attributes;
  return request.kind === 'modify' ? request.modifications : [];
}

function isPassword(tree: Tree, { name }: Attribute): boolean {
  return tree.typeOf(name)?.name === 'userPassword';
}

export function carriesPasswords(tree: Tree, request: UpdateRequest): boolean {
  return attributesOf(request).some((each) => each.values.length > 0 && isPassword(tree, each));
}

export async function hashPasswords<R extends UpdateRequest>(call: Call<R>): Promise<R> {
  const { request, services } = call;
  const { tree, authenticator } = services;
  if (!carriesPasswords(tree, request)) return request;
  requirePrivacy(call);
  const address = tree.address(request.dn);
  if (address.start === 'contexts') {
    // Not left to the write: by then the DN may be the caller's, and the password would be unhashed.
    if (!isOwnEntryInContext(call.view(), address)) throw contextsAreReadOnly(tree);
  } else if (address.start !== 'suffix') {
    // No entry there can be written, and the write itself says why.
    return request;
  }
  const { managesAll, label } = checkCaller(call);
  const passwords = attributesOf(request).filter((each) => isPassword(tree, each));
  if (passwords.reduce((count, { values }) => count + values.length, 0) > MOST_VALUES) {
    throw new DirectoryError('constraint', `a request may carry ${MOST_VALUES} passwords at most`);
  }

  const { source } = call.connection.transport;
  const toHash = async (value: string, isDeleted: boolean): Promise<string> => {
    const clear = clearTextIn(value);
    const password = clear ?? value;
    if (isDeleted) return (await matchOldPassword(call, label, password)) ?? NO_HASH;
    if (password === '') throw new DirectoryError('constraint', 'a password cannot be empty');
    if (clear === undefined && isReadyMade(value, managesAll)) return value;
    return authenticator.passwords.hash(password, source);
  };
  const attributes: Attribute[] = [];
  for (const attribute of attributesOf(request)) {
    const isDeleted = attribute.operation === 'delete';
    const values = passwords.includes(attribute)
      ? await Promise.all(attribute.values.map((value) => toHash(value, isDeleted)))
      : attribute.values;
    attributes.push({ ...attribute, values });
  }
  return { ...request, [request.kind === 'add' ? 'attributes' : 'modifications']: attributes };
}

/** The write checks again. This keeps others from spending hashes, or guessing at passwords. */
function checkCaller(call: Call<UpdateRequest>): { managesAll: boolean; label: string } {
  const view = call.view();
  const { managesAll, self } = view.access;
  const address = view.tree.address(call.request.dn);
  const label = address.steps.at(-1)?.value ?? '';
  const place = placeOf(view.image, address);
  // In a site the DN has a login, which may be someone else's label.
  if (place?.kind === 'entity' && place.id === self?.id) return { managesAll, label: self.label };
  if (managesAll) return { managesAll, label };
  if (call.request.kind === 'modify') view.locate(address);
  throw new DirectoryError(
    'forbidden',
    "only a manager of the whole directory may set another's password",
  );
}

/** Whether the value is a hash to store as it is. Throws if it can be neither stored nor hashed. */
function isReadyMade(value: string, managesAll: boolean): boolean {
  const kind = classifyPassword(value);
  if (kind === 'unsupported') {
    throw new DirectoryError(
      'constraint',
      'the password looks like a hash that is damaged, locked, too costly or of an unknown scheme; ' +
        'use {ARGON2}, or set the password itself with ldappasswd',
    );
  }
  if (kind === 'hash' && !managesAll) {
    throw new DirectoryError(
      'forbidden',
      'only a manager of the whole directory may write a ready-made hash; send the password itself',
    );
  }
  return kind === 'hash';
}
