// The part of js-yaml 4.3 that this package uses. The library ships no types, and @types/js-yaml lacks `maxDepth`.
declare module 'js-yaml' {
  export class Type {
    constructor(
      tag: string,
      options: {
        kind: 'scalar'
        resolve?(data: unknown): boolean
        construct?(data: unknown): unknown
        predicate?(value: unknown): boolean
        represent?(value: unknown): string
      },
    )
  }

  export interface Schema {
    extend(types: { implicit?: Type[]; explicit?: Type[] }): Schema
  }

  export interface State {
    position: number
    depth: number
    /** Null after an alias or an empty node. */
    kind: 'scalar' | 'sequence' | 'mapping' | null
    result: unknown
  }

  export class YAMLException extends Error {
    reason: string
    mark: { position: number }
  }

  export const FAILSAFE_SCHEMA: Schema

  export function loadAll(
    text: string,
    options: { schema: Schema; maxDepth: number; listener(event: 'open' | 'close', state: State): void },
  ): unknown[]

  export function dump(
    data: unknown,
    options: { schema: Schema; noRefs: boolean; lineWidth: number; forceQuotes?: boolean; quotingType?: '"' },
  ): string
}
