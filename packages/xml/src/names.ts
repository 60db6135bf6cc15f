export { decodeName, encodeName, escapeCharacter } from '@fastify-conneg/model/internal'
