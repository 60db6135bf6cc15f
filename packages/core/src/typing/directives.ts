// `view()`, `redirect()` and `forward()` were released with the return type `object`, so a variable that holds their
// result must still accept any object. But a handler must not be allowed to return any object. Two members that all
// objects have meet both needs:
// - TypeScript compares a method's parameter in both directions. The `Object` parameter of `isPrototypeOf` matches
//   `unknown`, and `unknown` matches `undefined`, but `Object` does not match `undefined`.
// - An optional marker on `constructor` stops TypeScript from merging other objects into this type when a handler
//   returns both.
import type { Rows } from './rows.js'

interface Marked<Data, Key> {
  constructor: object & { '~data'?: Data }
  isPrototypeOf(value: Key): boolean
}

/** The return type of `view()`, `redirect()` and `forward()`. `Data` is the type of the data that it carries. */
export type DirectiveOf<Data = unknown> =
  Marked<Data, unknown> | (Marked<Data, unknown> & Record<string, unknown>)

/** Accepts the directives that carry `Data` or its rows, and no other object. */
export type DirectiveWith<Data> = Marked<Data | Rows<Data>, undefined>

/** The expected type without `void` and promises. */
type Values<Expected> = Exclude<Expected, void | PromiseLike<unknown>>

/** A directive that is also assignable to the expected type. That is needed where only Fastify's own types apply. */
export type DirectiveAs<Expected, Data> = unknown extends Expected
  ? DirectiveOf<Data>
  : [Values<Expected>] extends [never]
    ? DirectiveOf<Data>
    : Values<Expected> & DirectiveOf<Data>

type AllowedData<Data> = Data extends null ? Data : keyof Data extends never ? unknown : Data | Rows<Data>

/**
 * The data that a view may carry where the type `Expected` is expected. It is `unknown` if that type describes no
 * data.
 */
export type ViewData<Expected, Data = Exclude<Values<Expected>, DirectiveWith<unknown>>> = [Data] extends [
  never,
]
  ? unknown
  : AllowedData<Data>
