import { Ajv, CodeGen } from 'ajv'
import { vi } from 'vitest'

// The tests build thousands of apps, and would spend a third of their time in Ajv's compiler. These patches avoid that
// cost. They do not change any validation result.

const core = Object.getPrototypeOf(Ajv.prototype)
const { validate, validateSchema } = core

// One shared copy of the JSON Schema meta-schema accepts valid schemas. Other schemas go to the app's own Ajv.
const checker = new Ajv()

Ajv.prototype.validateSchema = function (schema, ...rest) {
  const isValid = schema?.$schema === undefined && validateSchema.call(checker, schema)
  return isValid || validateSchema.call(this, schema, ...rest)
}

// Also share the compiled OpenAPI schemas, which the parser would compile again for each document.
const openApiCheckers = new Map()

core.validate = function (schema, data) {
  if (!/spec\.openapis\.org|swagger\.io/.test(schema.$id ?? schema.id))
    return validate.call(this, schema, data)
  if (!openApiCheckers.has(schema)) openApiCheckers.set(schema, this.compile(schema))
  return openApiCheckers.get(schema)(data) || validate.call(this, schema, data)
}

// Equivalent to `code: { optimize: false }` for every Ajv. Optimising is not worth it for a validator that runs only a
// few times.
CodeGen.prototype.optimize = () => {}

// The tests wait only a few milliseconds, but by default Vitest checks every fifty.
const waitFor = vi.waitFor.original ?? vi.waitFor
const waitBriefly = (check, options) =>
  waitFor(check, { interval: 2, ...(typeof options === 'number' ? { timeout: options } : options) })
vi.waitFor = Object.assign(waitBriefly, { original: waitFor })
