import { note } from './output.js';

/** A command that opens the data folder itself may not have the server's settings. */
export function noteIfRelative(link: string): void {
  if (link.startsWith('/'))
    note("put the console's address before this; web.publicUrl is not set here");
}
