import { Ajv } from 'ajv'

// Each of the tests' thousands of apps would compile JSON Schema's meta-schema again, at a fifth of their time.
// One compiled copy passes the valid schemas. Any other is left to the app's own Ajv.
const checker = new Ajv()
const { validateSchema } = Object.getPrototypeOf(Ajv.prototype)

Ajv.prototype.validateSchema = function (schema, ...rest) {
  const isValid = schema?.$schema === undefined && validateSchema.call(checker, schema)
  return isValid || validateSchema.call(this, schema, ...rest)
}
