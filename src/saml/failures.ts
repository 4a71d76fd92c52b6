/** The two ways to say no. The messages of both are meant for the requester. */

/** A request that never became a SAML query. It is answered with a SOAP fault. */
export class Fault extends Error {
  override readonly name = 'Fault';
  readonly code: 'Client' | 'Server' | 'MustUnderstand' | 'VersionMismatch';
  /** SOAP 1.1 sends a fault as 500; where HTTP itself has a reason, that is used. */
  readonly httpStatus: number;

  constructor(message: string, httpStatus = 500, code: Fault['code'] = 'Client') {
    super(message);
    this.httpStatus = httpStatus;
    this.code = code;
  }
}

/** A SAML status code, and then perhaps a more exact one. */
export type Status = readonly [
  'Success' | 'Requester' | 'Responder' | 'VersionMismatch',
  (
    | 'InvalidAttrNameOrValue'
    | 'RequestDenied'
    | 'RequestUnsupported'
    | 'ResourceNotRecognized'
    | 'UnknownPrincipal'
  )?,
];

/** A query that gets a SAML response with an error status, and no assertion. */
export class Refusal extends Error {
  override readonly name = 'Refusal';
  readonly status: Status;

  constructor(status: Status, message: string) {
    super(message);
    this.status = status;
  }
}
