// eslint-disable-next-line @typescript-eslint/ban-ts-comment -- The error is there only for those who lack the package.
/** @ts-ignore `typebox` is optional. A comment of this form is kept in the declaration file. */
import type { Static } from 'typebox'

/** A date is a `Date` only in the formats that are read with the schema. In JSON it stays a string. */
type WithDateStrings<Data> = Data extends Date
  ? Date | string
  : Data extends Blob | Uint8Array | string | number | ((...args: never[]) => unknown)
    ? Data
    : Data extends object
      ? { [Key in keyof Data]: WithDateStrings<Data[Key]> }
      : Data

/**
 * The type that a schema describes. It supports `@sinclair/typebox`, `typebox`, and Standard Schema libraries such as
 * Zod. For a Standard Schema it is the input type, because the client runs no transforms and fills in no defaults.
 */
export type DataOf<Schema> = Schema extends { static: infer Data }
  ? Data
  : Schema extends { '~kind': string }
    ? Static<Schema>
    : Schema extends { '~standard': { types?: { input: infer Data } | undefined } }
      ? WithDateStrings<Data>
      : unknown
