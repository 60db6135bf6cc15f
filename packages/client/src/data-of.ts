// eslint-disable-next-line @typescript-eslint/ban-ts-comment -- The error is there only for those who lack the package.
/** @ts-ignore `typebox` is optional. A comment of this form is kept in the declaration file. */
import type { Static } from 'typebox'

/** The type that a schema of `@sinclair/typebox` or `typebox` describes. */
export type DataOf<Schema> = Schema extends { static: infer Data }
  ? Data
  : Schema extends { '~kind': string }
    ? Static<Schema>
    : unknown
