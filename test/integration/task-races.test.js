import { expect } from 'chai';
import { removeAttributes, setAttributes } from '../../dist/tasks/assigned-attributes.js';
import { Client } from '../../dist/tasks/client.js';
import { deleteEntity, findDeletable } from '../../dist/tasks/entities.js';
import {
  addGroups,
  deleteGroup,
  groupContents,
  requireSameContents,
} from '../../dist/tasks/groups.js';
import { passwordOwner, setPassword } from '../../dist/tasks/passwords.js';
import {
  addGroup,
  addPerson,
  codeOf,
  groupDn,
  modify,
  personDn,
  read,
  SUFFIX,
} from '../support/ldap.js';
import { startServer } from '../support/server.js';

describe('tasks, when someone else writes between their requests', () => {
  const TOM_IN_VO = { entity: 'Tom', group: '/QSAR-VO' };
  const ASSIGNMENT = `voHolder=Tom,${groupDn('/QSAR-VO')}`;
  let server, client;
  beforeEach(async () => {
    server = await startServer({ demo: true });
    client = new Client(server.admin, SUFFIX);
  });
  afterEach(() => server.stop());

  /** Runs `rival` once, just before a coming call of the client's method. */
  function interrupt(method, rival, { skip = 0 } = {}) {
    client[method] = async (...args) => {
      if (skip-- === 0) await rival();
      return Client.prototype[method].apply(client, args);
    };
  }

  async function expectRefusal(task) {
    const error = await task.catch((failure) => failure);
    expect(error).to.include({ kind: 'conflict' });
    expect(error.message).to.include('was changed meanwhile');
  }

  const scope = (voAttribute) =>
    server.admin.add(ASSIGNMENT, { objectClass: 'voAssignment', voAttribute });
  const scoped = async () => (await read(server.admin, ASSIGNMENT)).voAttribute;

  it("removes an assignment's last value, and keeps one that is added meanwhile", async () => {
    await scope(['urn:example:a=1']);
    // After the task's first write, whether that succeeds or not.
    const rival = () =>
      setAttributes(new Client(server.admin, SUFFIX), TOM_IN_VO, ['urn:example:b=2']);
    client.modify = (...args) => Client.prototype.modify.apply(client, args).finally(rival);
    await removeAttributes(client, TOM_IN_VO, ['urn:example:a=1']);
    expect(await scoped()).to.deep.equal(['urn:example:b=2']);
  });

  it('deletes an assignment with its last value, and only then', async () => {
    await scope(['urn:example:a=1']);
    interrupt('modify', () =>
      modify(server.admin, ASSIGNMENT, [['add', 'voAttribute', 'urn:example:b=2']]),
    );
    await removeAttributes(client, TOM_IN_VO, ['urn:example:a=1']);
    expect(await scoped()).to.deep.equal(['urn:example:b=2']);
    await removeAttributes(client, TOM_IN_VO, ['urn:example:b']);
    expect(await codeOf(scoped())).to.equal(32);
  });

  it('sets an attribute in an assignment that has just been made', async () => {
    // The first write is the modify that finds no assignment.
    interrupt('write', () => scope(['urn:example:a=old', 'urn:example:b=1']), { skip: 1 });
    await setAttributes(client, TOM_IN_VO, ['urn:example:a=new']);
    expect(await scoped()).to.have.members(['urn:example:a=new', 'urn:example:b=1']);
  });

  it('adds a group below a missing parent that has just been added', async () => {
    interrupt('writeAll', () => addGroup(server.admin, '/New'));
    expect(await addGroups(client, ['/New/Sub'], { parents: true })).to.deep.equal(['/New/Sub']);
    const again = addGroups(client, ['/New/Sub'], { parents: true });
    expect(await again.catch(({ resultCode }) => resultCode)).to.equal(68);
  });

  it('keeps an empty group that has gained a member', async () => {
    await addGroup(server.admin, '/New');
    const contents = await groupContents(client, '/New');
    await modify(server.admin, groupDn('/New'), [['add', 'member', personDn('Tom')]]);
    await expectRefusal(deleteGroup(client, contents));
    expect((await read(server.admin, groupDn('/New'))).member).to.deep.equal([personDn('Tom')]);
  });

  it('notices that a group has grown, or that another has taken its path', async () => {
    const contents = await groupContents(client, '/Math-VO');
    await requireSameContents(client, contents);
    await addGroup(server.admin, '/Math-VO/New');
    await expectRefusal(requireSameContents(client, contents));
    await server.admin.modifyDN(groupDn('/Math-VO'), 'cn=Former');
    await server.admin.modifyDN(groupDn('/QSAR-VO'), 'cn=Math-VO');
    await expectRefusal(deleteGroup(client, contents));
    expect(await codeOf(read(server.admin, groupDn('/Math-VO')))).to.equal(0);
  });

  it('leaves alone the entity to which a label has passed', async () => {
    const [doomed, owner] = [
      await findDeletable(client, 'Tom'),
      await passwordOwner(client, 'Tom'),
    ];
    await server.admin.modifyDN(personDn('Tom'), 'uid=Thomas');
    await addPerson(server.admin, 'Tom');
    await expectRefusal(deleteEntity(client, doomed));
    await expectRefusal(setPassword(client, owner, 'for the first Tom'));
    expect(await codeOf(read(server.admin, personDn('Tom')))).to.equal(0);
    expect(await codeOf(server.connect(personDn('Tom'), 'for the first Tom'))).to.equal(49);
  });
});
