/** Makes a function from JSON to JSON into an extended operation. */
import type { z } from 'zod';
import type { Admission } from '../admission.js';
import type { Call, Operation } from '../call.js';
import { SUCCESS } from '../result-codes.js';
import type { ExtendedRequest } from '../wire/requests.js';
import { countValues, readRequest } from './json.js';

const BYTES_PER_VALUE = 100;

export interface JsonOperation<Request, Response> extends Operation<ExtendedRequest> {
  /** Never set. The command line takes its types from here. */
  readonly types?: { request: Request; response: Response };
}

/** A caller that `admission` rules out is refused before anything is parsed. */
export function operation<Schema extends z.ZodType, Response>(
  admission: Admission,
  schema: Schema,
  run: (request: z.output<Schema>, call: Call) => Response | Promise<Response>,
): JsonOperation<z.input<Schema>, Response> {
  return {
    ...admission,
    handle: async (call) => {
      const text = call.request.value ?? '';
      call.hold(2 * text.length + BYTES_PER_VALUE * countValues(text));
      const response = await run(readRequest(schema, text), call);
      return { ...SUCCESS, value: Buffer.from(JSON.stringify(response)).toString('latin1') };
    },
  };
}
