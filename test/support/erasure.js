/** What tests of erasure need, on either store. */
import { ADMIN_OIDS } from '../../dist/ldap/admin/oids.js';
import { addPerson, ADMIN, ADMIN_PASSWORD, PEOPLE } from './ldap.js';
import { Pipeline, request } from './pipeline.js';

export async function ask(client, name, value) {
  return JSON.parse((await client.exop(ADMIN_OIDS[name], JSON.stringify(value))).value);
}

/** Enough people that a listing has more to come after its first page. */
export function addCrowd(admin) {
  return Promise.all(Array.from({ length: 300 }, (_, n) => addPerson(admin, `crowd${n}`)));
}

/** Reads the first page of all that takes pages. Gives, by kind, what reads the rest as text. */
export async function openReaders(server, time) {
  const client = await Pipeline.bound(server.port, ADMIN, ADMIN_PASSWORD);
  const send = (name, value) =>
    client.send(request.extended(ADMIN_OIDS[name], JSON.stringify(value)));
  const readers = {};
  for (const name of ['export', 'backup', 'log']) {
    const first = await send(name, {});
    readers[name] = async () => {
      let [page, text] = [first, ''];
      while (page.code === 0 && JSON.parse(page.value).cursor) {
        page = await send('nextPage', { cursor: JSON.parse(page.value).cursor });
        text += page.code === 0 ? page.value : page.message;
      }
      return text;
    };
  }
  const past = () => request.search(PEOPLE, `(&(uid=*)(voAsOf=${time}))`);
  const { cookie } = await client.page(past(), 1);
  readers.past = async () => JSON.stringify(await client.page(past(), 1000, cookie));
  return { readers, close: () => client.close() };
}
