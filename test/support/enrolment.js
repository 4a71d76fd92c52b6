/** The example with roles, a controlled clock, a console and a mail server. */
import { Client } from '../../dist/tasks/client.js';
import { describeEvent } from '../../dist/tasks/event-words.js';
import { ask } from './erasure.js';
import { labels, personDn, SUFFIX } from './ldap.js';
import { keyIn, startSmtp } from './mail.js';
import { controlledClock } from './server.js';
import { giveRoles, PASSWORD, startConsole } from './web.js';

export const DAY = 86_400_000;
export const TEAM = '/Math-VO/Scientists';

/** Amy manages the VO, Ben the team, and Eve nothing. `stranger` has not signed in. */
export async function startEnrolment({ settings, smtpOptions } = {}) {
  const smtp = await startSmtp(smtpOptions);
  const clock = controlledClock();
  const server = await startConsole({
    now: clock.now,
    settings: { ...smtp.settings, ...settings },
  });
  await giveRoles(server);
  const as = (label) => server.connect(personDn(label), PASSWORD);
  const [amy, ben, eve, stranger] = await Promise.all([
    as('Amy'),
    as('Ben'),
    as('Eve'),
    server.connect(),
  ]);
  const { admin } = server;
  return {
    ...{ server, smtp, clock, admin, amy, ben, eve, stranger },
    membersOf: (path) => labels(admin, `(isMemberOf=${path})`),
    /** Resolves to the key in the link. */
    async invite(by, address, more = {}) {
      await ask(by, 'invite', { group: TEAM, addresses: [address], ...more });
      return keyIn(await smtp.take(address));
    },
    use: (key, more = {}, client = stranger) =>
      ask(client, 'useLink', { key, name: 'Nina Nowak', password: PASSWORD, ...more }),
    async log(client = admin, query = {}) {
      const lines = [];
      for await (const events of new Client(client, SUFFIX).pages('log', query)) {
        lines.push(...events.map((event) => describeEvent(event)));
      }
      return lines;
    },
    /** All that the store holds, as text. */
    async stored() {
      let text = '';
      for await (const rows of new Client(admin, SUFFIX).pages('backup', {}))
        text += JSON.stringify(rows);
      return text;
    },
    async stop() {
      await server.stop();
      await smtp.close();
    },
  };
}

/** Resolves to `code message`, for a request that must be refused. */
export function refusalOf(request) {
  return request.then(
    () => 'it was not refused',
    (error) => `${error.code} ${error.message}`,
  );
}
