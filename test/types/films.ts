import type { JsonSchemaToTsProvider } from '@fastify/type-provider-json-schema-to-ts'
import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import Fastify from 'fastify'
import type { ZodTypeProvider } from 'fastify-type-provider-zod'
import { z } from 'zod'

export interface Film {
  id: number
  kind: 'short' | 'feature'
}

export declare const film: Film
export declare function films(): AsyncGenerator<Film>
export declare function strangers(): AsyncGenerator<{ name: string }>

/** Compiles only if the value has just that type, which `any` does not. */
export declare function exactly<Wanted>(): <Given>(
  value: Given,
  ...mismatch: 0 extends 1 & Given ? [never] : [Given, Wanted] extends [Wanted, Given] ? [] : [never]
) => void

const TypeBoxFilm = Type.Object({
  id: Type.Integer(),
  kind: Type.Union([Type.Literal('short'), Type.Literal('feature')]),
})
export const typebox = {
  app: Fastify().withTypeProvider<TypeBoxTypeProvider>(),
  Film: TypeBoxFilm,
  Films: Type.Array(TypeBoxFilm),
  Query: Type.Object({ page: Type.Integer() }),
  Missing: Type.Object({ reason: Type.String() }),
}

const ZodFilm = z.object({ id: z.int(), kind: z.enum(['short', 'feature']) })
export const zod = {
  app: Fastify().withTypeProvider<ZodTypeProvider>(),
  Film: ZodFilm,
  Films: z.array(ZodFilm),
  Query: z.object({ page: z.int() }),
  Missing: z.object({ reason: z.string() }),
}

const PlainFilm = {
  type: 'object',
  properties: { id: { type: 'integer', xml: { attribute: true } }, kind: { enum: ['short', 'feature'] } },
  required: ['id', 'kind'],
  additionalProperties: false,
} as const
export const plain = {
  app: Fastify().withTypeProvider<JsonSchemaToTsProvider>(),
  Film: PlainFilm,
  Films: { type: 'array', items: PlainFilm } as const,
  Query: { type: 'object', properties: { page: { type: 'integer' } }, required: ['page'] } as const,
  Missing: { type: 'object', properties: { reason: { type: 'string' } }, required: ['reason'] } as const,
}
