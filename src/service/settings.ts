/** Gathers the settings. Flags beat `VODIR_*` variables, which beat the YAML file. */
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import type * as Yaml from 'yaml';
import { z } from 'zod';
import { printable, quote, SetupError } from '../errors.js';
import { readTextFile } from '../text.js';
import { settingsSchema, type Settings } from './settings-schema.js';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Sources {
  /** By setting name, such as `data` or `tls.key`. Undefined values are not given. */
  readonly flags?: Readonly<Record<string, unknown>>;
  readonly environment?: Environment;
  readonly file?: string;
}

interface Given {
  readonly value: unknown;
  /** How to point the user at it. */
  readonly origin: string;
}

/** Variables that are not settings of the server. */
const OTHER_VARIABLES = /^VODIR_(ADMIN_PASSWORD|CONFIG|URL|BIND|PASSWORD|PASSWORD_FILE|CA)$/;
/** Kubernetes sets these for a service that is called vodir. */
const KUBERNETES_VARIABLES = /^VODIR_(\w+_)?(SERVICE_(HOST|PORT)|PORT)(_|$)/;

const SETTINGS = new Map(leavesOf(settingsSchema, ''));
const SECTIONS = new Set([...SETTINGS.keys()].map((name) => name.slice(0, name.indexOf('.') + 1)));

export function readSettings({ flags = {}, environment = {}, file }: Sources): Settings {
  const path = file ?? (environment.VODIR_CONFIG || undefined);
  const given = new Map([
    ...(path === undefined ? [] : fromFile(path)),
    ...fromEnvironment(environment),
    ...fromFlags(flags),
  ]);
  const result = settingsSchema.safeParse(nested(given));
  if (!result.success) {
    const [{ path: parts, message }] = result.error.issues as [z.core.$ZodIssue];
    const name = parts.filter((part) => typeof part === 'string').join('.');
    throw new SetupError(`${given.get(name)?.origin ?? name}: ${message}`);
  }
  if (environment.VODIR_ADMIN_PASSWORD === '') {
    throw new SetupError('VODIR_ADMIN_PASSWORD is empty; give it a password or unset it');
  }
  return { ...result.data, adminPassword: environment.VODIR_ADMIN_PASSWORD };
}

export function settingNames(): string[] {
  return [...SETTINGS.keys()];
}

/** `tls.clientCa` is VODIR_TLS_CLIENT_CA. */
export function variableFor(name: string): string {
  return `VODIR_${name.replace(/[A-Z]/g, '_$&').replaceAll('.', '_').toUpperCase()}`;
}

function* leavesOf(schema: z.ZodType, name: string): Iterable<[string, z.ZodType]> {
  if (
    schema instanceof z.ZodDefault ||
    schema instanceof z.ZodOptional ||
    schema instanceof z.ZodPrefault
  ) {
    yield* leavesOf(schema.unwrap() as z.ZodType, name);
  } else if (schema instanceof z.ZodObject) {
    for (const [key, inner] of Object.entries<z.ZodType>(schema.shape)) {
      yield* leavesOf(inner, name === '' ? key : `${name}.${key}`);
    }
  } else {
    yield [name, schema];
  }
}

function* fromFile(path: string): Iterable<[string, Given]> {
  // Loaded only here, to spare every other start the time.
  const { parseDocument } = createRequire(import.meta.url)('yaml') as typeof Yaml;
  // The parser takes no bare CR for a line's end, so a first comment would swallow the file.
  const document = parseDocument(readTextFile(path, { secret: true }).replace(/\r\n?/g, '\n'));
  const [error] = document.errors;
  if (error !== undefined) {
    // The rest of the message quotes the file, which may hold a database password.
    const cause = printable(error.message.split(/ at line \d+|\n/)[0] ?? '');
    throw new SetupError(`${path}:${error.linePos?.[0].line ?? 1}: not valid YAML: ${cause}`);
  }
  yield* fromSection(document.toJS() ?? {}, '', path);
}

function* fromSection(section: unknown, prefix: string, path: string): Iterable<[string, Given]> {
  if (typeof section !== 'object' || section === null || Array.isArray(section)) {
    throw new SetupError(
      `${path}: ${prefix.slice(0, -1) || 'the file'} must hold "name: value" lines`,
    );
  }
  for (const [key, value] of Object.entries(section) as [string, unknown][]) {
    const name = prefix + key;
    const schema = SETTINGS.get(name);
    if (SECTIONS.has(`${name}.`)) yield* fromSection(value ?? {}, `${name}.`, path);
    else if (schema === undefined) throw unknownSetting(`${path}: ${quote(name)}`);
    else if (value !== null) {
      yield [name, { value: fileValue(schema, value, dirname(path)), origin: `${path}: ${name}` }];
    }
  }
}

function fileValue(schema: z.ZodType, value: unknown, folder: string): unknown {
  if (schema instanceof z.ZodArray) {
    const items: unknown[] = Array.isArray(value) ? value : [value];
    return items.map((item) => fileValue(schema.element as z.ZodType, item, folder));
  }
  const isPath = schema.meta()?.isPath === true && typeof value === 'string' && value !== '';
  return isPath ? resolve(folder, value) : value;
}

function* fromEnvironment(environment: Environment): Iterable<[string, Given]> {
  const byVariable = new Map([...SETTINGS].map((entry) => [variableFor(entry[0]), entry]));
  for (const [variable, text] of Object.entries(environment)) {
    if (!variable.startsWith('VODIR_') || !text || OTHER_VARIABLES.test(variable)) continue;
    const setting = byVariable.get(variable);
    if (setting !== undefined) {
      yield [setting[0], { value: variableValue(setting[1], text), origin: variable }];
    } else if (!(environment.KUBERNETES_SERVICE_HOST && KUBERNETES_VARIABLES.test(variable))) {
      throw unknownSetting(printable(variable));
    }
  }
}

function variableValue(schema: z.ZodType, text: string): unknown {
  if (schema instanceof z.ZodArray) return text.split(/[\s,]+/).filter(Boolean);
  if (schema instanceof z.ZodNumber) return /^\d+$/.test(text) ? Number(text) : text;
  if (!(schema instanceof z.ZodBoolean)) return text;
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  return /^(false|no|off|0)$/i.test(text) ? false : text;
}

function* fromFlags(flags: Readonly<Record<string, unknown>>): Iterable<[string, Given]> {
  for (const [name, value] of Object.entries(flags)) {
    if (value !== undefined) yield [name, { value, origin: `--${name}` }];
  }
}

function unknownSetting(subject: string): SetupError {
  return new SetupError(`${subject} is not a setting; docs/settings.md lists them all`);
}

function nested(given: ReadonlyMap<string, Given>): object {
  const settings: Record<string, unknown> = {};
  for (const [name, { value }] of given) {
    const [section = '', key] = name.split('.');
    settings[section] =
      key === undefined ? value : { ...(settings[section] as object), [key]: value };
  }
  return settings;
}
