export { Problem } from '@fastify-conneg/model'
export { createClient } from './client.js'
export { ResponseProblem } from './response-problem.js'
export type { Client, ClientOptions, ClientResponse, RequestOptions } from './types.js'
