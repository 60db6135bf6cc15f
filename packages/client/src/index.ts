export { Problem } from '@fastify-conneg/model'
export { createClient } from './client.js'
export { ResponseProblem } from './response-problem.js'
export type {
  Client,
  ClientEvent,
  ClientOptions,
  ClientResponse,
  EventsOptions,
  RequestOptions,
  RowsOptions,
  StreamingClient,
} from './types.js'
