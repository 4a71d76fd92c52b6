/** A new operation needs a line here and one in `oids.ts`; the command line can then call it. */
import { addApplication } from './application.js';
import { nextPage } from './cursors.js';
import * as enrolment from './enrolment.js';
import { erase } from './erase.js';
import { exportFacts } from './export.js';
import { commitImport, stageImport } from './import.js';
import * as joining from './joining.js';
import { latest, log } from './log.js';
import * as mending from './mending.js';
import { nameAttribute, nameEntities } from './names.js';
import { ADMIN_OIDS } from './oids.js';
import { contents, endings, memberships, people, standing } from './overview.js';
import { backup, verify } from './upkeep.js';

const OPERATIONS = {
  nextPage,
  nameEntities,
  nameAttribute,
  log,
  erase,
  stageImport,
  commitImport,
  export: exportFacts,
  backup,
  verify,
  standing,
  people,
  memberships,
  endings,
  contents,
  latest,
  addApplication,
  ...mending,
  ...enrolment,
  ...joining,
};

export type OperationName = keyof typeof ADMIN_OIDS;
type Types<Name extends OperationName> = NonNullable<(typeof OPERATIONS)[Name]['types']>;
export type RequestOf<Name extends OperationName> = Types<Name>['request'];
export type ResponseOf<Name extends OperationName> = Types<Name>['response'];

export const ADMIN_OPERATIONS = (Object.keys(ADMIN_OIDS) as OperationName[]).map(
  (name) => [ADMIN_OIDS[name], OPERATIONS[name]] as const,
);
