import { Ajv, CodeGen } from 'ajv'
import { vi } from 'vitest'

// The tests build thousands of apps, and would spend a third of their time on Ajv's compiling. Nothing here changes a verdict.

const core = Object.getPrototypeOf(Ajv.prototype)
const { validate, validateSchema } = core

// One compiled copy of JSON Schema's meta-schema passes the valid schemas. Any other is left to the app's own Ajv.
const checker = new Ajv()

Ajv.prototype.validateSchema = function (schema, ...rest) {
  const isValid = schema?.$schema === undefined && validateSchema.call(checker, schema)
  return isValid || validateSchema.call(this, schema, ...rest)
}

// The same for OpenAPI's schemas, which the parser would compile for each document.
const openApiCheckers = new Map()

core.validate = function (schema, data) {
  if (!/spec\.openapis\.org|swagger\.io/.test(schema.$id ?? schema.id))
    return validate.call(this, schema, data)
  if (!openApiCheckers.has(schema)) openApiCheckers.set(schema, this.compile(schema))
  return openApiCheckers.get(schema)(data) || validate.call(this, schema, data)
}

// It is `code: { optimize: false }` for each Ajv. Shorter code does not pay for a validator that runs a few times.
CodeGen.prototype.optimize = () => {}

// What the tests wait for comes within a few milliseconds, and Vitest would look again only after fifty.
const waitFor = vi.waitFor.original ?? vi.waitFor
const waitBriefly = (check, options) =>
  waitFor(check, { interval: 2, ...(typeof options === 'number' ? { timeout: options } : options) })
vi.waitFor = Object.assign(waitBriefly, { original: waitFor })
