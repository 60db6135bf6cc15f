// eslint-disable-next-line @typescript-eslint/ban-ts-comment -- The error is there only for those who lack the package.
/** @ts-ignore `typebox` is optional. A comment of this form is kept in the declaration file. */
import type { Static } from 'typebox'

/** A `Date` is one only in the formats that are read by the schema. From JSON it comes as text. */
type WithDateTexts<Data> = Data extends Date
  ? Date | string
  : Data extends Blob | Uint8Array | string | number | ((...args: never[]) => unknown)
    ? Data
    : Data extends object
      ? { [Key in keyof Data]: WithDateTexts<Data[Key]> }
      : Data

/**
 * The type that a schema of `@sinclair/typebox`, `typebox` or a Standard Schema library such as Zod describes.
 * The client runs no transforms and fills in no defaults, so the last gives the type of its input.
 */
export type DataOf<Schema> = Schema extends { static: infer Data }
  ? Data
  : Schema extends { '~kind': string }
    ? Static<Schema>
    : Schema extends { '~standard': { types?: { input: infer Data } | undefined } }
      ? WithDateTexts<Data>
      : unknown
