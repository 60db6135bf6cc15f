// With attachFieldsToBody, each part that @fastify/multipart puts in the body refers back to the body.
import multipart from '@fastify/multipart'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'

const part = (value, keywords = {}) => ({ type: 'object', properties: { value }, ...keywords })
const staff = { 'x-projections': ['staff'] }
const age = part({ type: 'integer' })
const routes = {
  valid: [{ age: part({ type: 'string' }) }],
  coerced: [{ age }],
  invalid: [{ age: { type: 'integer' } }],
  tagged: [{ age, role: part({ type: 'string' }, staff) }],
  projected: [{ age, role: part({ type: 'string' }, staff) }, { projection: () => 'guest' }],
  shown: [{ age, role: part({ type: 'string' }, staff) }, { projection: () => 'staff' }],
}

const app = Fastify()
await app.register(conneg, { projections: { guest: [], staff: [] } })
await app.register(multipart, { attachFieldsToBody: true })
for (const [name, [properties, options]] of Object.entries(routes)) {
  const schema = { body: { type: 'object', properties } }
  app.post(`/${name}`, { consumes: 'multipart', schema, ...options }, ({ body }) => ({
    age: body.age.value,
    role: body.role?.value,
  }))
}

const answers = {}
for (const name of Object.keys(routes)) {
  console.log(name)
  const payload = new FormData()
  payload.set('age', '7')
  payload.set('role', 'admin')
  const response = await app.inject({ method: 'POST', url: `/${name}`, payload })
  answers[name] = response.statusCode === 200 ? response.json() : response.json().detail
}
console.log(JSON.stringify(answers))
