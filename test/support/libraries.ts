import { TypeBoxValidatorCompiler as compileTypeBox034 } from '@fastify/type-provider-typebox'
import { Type as Type034 } from '@sinclair/typebox'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import { TypeBoxValidatorCompiler as compileTypeBox1 } from 'type-provider-typebox-6'
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod'
import { Type } from 'typebox'
import * as v from 'valibot'
import { z } from 'zod'
import { z as z40 } from 'zod-4.0'
import { z as z41 } from 'zod-4.1'
import * as mini from 'zod/mini'

// The same schemas, written with each library. `film` has an `id`, a `title`, an optional `code`, a `note` for the
// projection "staff", and a `writeOnly` `pin`. `demanding` has only the `note`, and requires it. `list` wraps a schema
// in a list, and `holding` wraps it in an object.

const NOTE = { 'x-projections': ['staff'] }
const PIN = { writeOnly: true }

/** The compilers for any library that implements Standard Schema. */
export const standardCompilers = {
  validatorCompiler:
    ({ schema }) =>
    (data) => {
      const { issues, value } = schema['~standard'].validate(data)
      return issues ? { error: new Error(issues[0].message) } : { value }
    },
  serializerCompiler:
    ({ schema }) =>
    (data) => {
      const { issues, value } = schema['~standard'].validate(data)
      if (issues) throw new Error(issues[0].message)
      return JSON.stringify(value)
    },
}

const typeBox = (T, compilers) => ({
  compilers,
  film: T.Object({
    id: T.Integer(),
    title: T.String(),
    code: T.Optional(T.String()),
    note: T.Optional(T.String(NOTE)),
    pin: T.Optional(T.String(PIN)),
  }),
  demanding: T.Object({ note: T.String(NOTE) }),
  list: (item) => T.Array(item),
  holding: (rows) => T.Object({ rows }),
})

const zod = (Z, compilers, tag = (schema, meta) => schema.meta(meta)) => ({
  compilers,
  film: Z.object({
    id: Z.int(),
    title: Z.string(),
    code: Z.optional(Z.string()),
    note: Z.optional(tag(Z.string(), NOTE)),
    pin: Z.optional(tag(Z.string(), PIN)),
  }),
  demanding: Z.object({ note: tag(Z.string(), NOTE) }),
  list: (item) => Z.array(item),
  holding: (rows) => Z.object({ rows }),
})

const string = { type: 'string' }
const tagged = (meta) => v.optional(v.pipe(v.string(), v.metadata(meta)))

export const libraries = {
  'JSON Schema': {
    compilers: {},
    film: {
      type: 'object',
      properties: {
        id: { type: 'integer' },
        title: string,
        code: string,
        note: { ...string, ...NOTE },
        pin: { ...string, ...PIN },
      },
      required: ['id', 'title'],
    },
    demanding: { type: 'object', properties: { note: { ...string, ...NOTE } }, required: ['note'] },
    list: (items) => ({ type: 'array', items }),
    holding: (rows) => ({ type: 'object', properties: { rows }, required: ['rows'] }),
  },
  'TypeBox 0.34': typeBox(Type034, {}),
  'TypeBox 0.34 with its compiler': typeBox(Type034, { validatorCompiler: compileTypeBox034 }),
  'TypeBox 1': typeBox(Type, {}),
  'TypeBox 1 with its compiler': typeBox(Type, { validatorCompiler: compileTypeBox1 }),
  'Zod 4': zod(z, { validatorCompiler, serializerCompiler }),
  'Zod 4.0': zod(z40, standardCompilers),
  'Zod 4.1': zod(z41, standardCompilers),
  'Zod Mini': zod(mini, { validatorCompiler, serializerCompiler }, (schema, meta) =>
    schema.check(mini.meta(meta)),
  ),
  Valibot: {
    compilers: standardCompilers,
    film: v.object({
      id: v.pipe(v.number(), v.integer()),
      title: v.pipe(
        v.string(),
        v.check((title) => title !== 'refused'),
      ),
      code: v.optional(v.string()),
      note: tagged(NOTE),
      pin: tagged(PIN),
    }),
    demanding: v.object({ note: v.pipe(v.string(), v.metadata(NOTE)) }),
    list: v.array,
    holding: (rows) => v.object({ rows }),
    forRoute: toStandardJsonSchema,
  },
  ArkType: {
    compilers: standardCompilers,
    film: type({
      id: 'number.integer',
      title: 'string',
      'code?': 'string',
      'note?': type('string').configure(NOTE),
      'pin?': type('string').configure(PIN),
    }),
    demanding: type({ note: type('string').configure(NOTE) }),
    list: (item) => item.array(),
    holding: (rows) => type({ rows }),
  },
}

export function useCompilers(app, { validatorCompiler, serializerCompiler }) {
  if (validatorCompiler) app.setValidatorCompiler(validatorCompiler)
  if (serializerCompiler) app.setSerializerCompiler(serializerCompiler)
  return app
}
