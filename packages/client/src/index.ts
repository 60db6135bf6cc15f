export { Problem } from '@fastify-conneg/core/internal'
