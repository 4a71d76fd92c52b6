/** `vodir identity` */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { parseIdentity } from '../../model/identities.js';
import { valueFromBytes } from '../../schema/value.js';
import type { Modification, Values } from '../../tasks/client.js';
import { Failure } from '../../tasks/failure.js';
import { readCertificates } from '../../tls/files.js';
import { withClient } from '../connect.js';
import {
  describeIdentity,
  fingerprintFor,
  identitiesOf,
  IDENTITY_ATTRIBUTES,
  labelOf,
  nameEntity,
  readEntity,
  readSubject,
} from '../../tasks/find-entities.js';
import { declareFamily, JSON_FLAG, type Options } from '../options.js';
import { note, plural, print, show, styled, table } from '../output.js';

export interface IdentityOptions extends Options {
  readonly email?: string[];
  readonly dn?: string[];
  readonly certificate?: string[];
}

export const IDENTITY_FLAGS = {
  '--email <address...>': 'an email address',
  '--dn <subject...>': 'a subject DN, in any spelling',
  '--certificate <file...>': 'a certificate, in PEM or DER',
};

export function register(program: Command): void {
  const summary = "manage an entity's email addresses, DNs and certificates";
  declareFamily(program, { name: 'identity', summary }, [
    {
      usage: 'add <who> [identity...]',
      aliases: ['create'],
      summary: 'give an entity more identities',
      flags: IDENTITY_FLAGS,
      examples: [
        'identity add Tom tom@example.org "/C=EU/O=Example Grid/CN=Thomas"',
        'identity add Eve --certificate eve.pem',
      ],
      run: add,
    },
    {
      usage: 'list <who>',
      aliases: ['ls'],
      summary: "list an entity's identities",
      flags: JSON_FLAG,
      examples: ['identity list Eve'],
      run: list,
    },
    {
      usage: 'remove <who> [identity...]',
      aliases: ['rm', 'delete'],
      summary: 'take identities away; a certificate also goes by its sha256: fingerprint',
      flags: IDENTITY_FLAGS,
      examples: ['identity remove Tom tom@example.org'],
      run: remove,
    },
  ]);
}

/** The LDAP values for identities given as arguments, whose form tells their kind, or by flag. */
export function identityValues(options: IdentityOptions, typed: readonly string[]): Values {
  const { email = [], dn = [], certificate = [] } = options;
  const odd = typed.find((text) => !/[=@]/.test(text));
  if (odd !== undefined) {
    throw new Failure(
      'invalid',
      `${quote(odd)} is not an email address or a DN; give a file with --certificate`,
    );
  }
  const isEmail = (text: string): boolean => /^[^\s,/=]+@\S+$/.test(text);
  return {
    mail: [...typed.filter(isEmail), ...email],
    voPersonCertificateDN: [...typed.filter((text) => !isEmail(text)), ...dn].map(readSubject),
    'userCertificate;binary': certificate.map(readCertificateFile),
  };
}

function readCertificateFile(path: string): string {
  const [first, ...rest] = readCertificates(path);
  if (rest.length > 0) note(`using the first of the certificates in ${quote(path)}`);
  return valueFromBytes(first.raw);
}

function changesFor(operation: 'add' | 'delete', values: Values): Modification[] {
  const given = Object.entries(values).filter(([, list]) => list.length > 0);
  if (given.length > 0) return given.map(([type, list]) => [operation, type, list]);
  throw new Failure('invalid', 'give an email address, a DN or --certificate');
}

function counted(values: Values): string {
  return plural(Object.values(values).flat().length, 'identity', 'identities');
}

async function add(options: IdentityOptions, who: string, typed: string[]): Promise<void> {
  const values = identityValues(options, typed);
  const changes = changesFor('add', values);
  await withClient(options, async (client) => {
    const { label, dn } = await nameEntity(client, who);
    await client.modify(dn, changes);
    print([`Gave ${label} ${counted(values)}`]);
  });
}

async function list(options: Options, who: string): Promise<void> {
  const reading = { attributes: IDENTITY_ATTRIBUTES };
  const entity = await withClient(options, (client) => readEntity(client, who, reading));
  const identities = identitiesOf(entity);
  show(options, identities, () =>
    table(identities.map((each) => [styled('dim', each.kind), describeIdentity(each)])),
  );
}

async function remove(options: IdentityOptions, who: string, typed: string[]): Promise<void> {
  const isFingerprint = (text: string): boolean => parseIdentity(text)?.kind === 'certificate';
  const others = identityValues(
    options,
    typed.filter((text) => !isFingerprint(text)),
  );
  await withClient(options, async (client) => {
    const entity = await readEntity(client, who, { attributes: IDENTITY_ATTRIBUTES });
    const userCertificate = typed.filter(isFingerprint).map((text) => {
      const wanted = `sha256:${parseIdentity(text)?.key}`;
      const held = entity.values('userCertificate').find((der) => fingerprintFor(der) === wanted);
      if (held !== undefined) return held;
      throw new Failure('notFound', `${quote(labelOf(entity))} has no certificate ${wanted}`);
    });
    const values = { ...others, userCertificate };
    await client.modify(entity.dn, changesFor('delete', values));
    print([`Took ${counted(values)} from ${labelOf(entity)}`]);
  });
}
