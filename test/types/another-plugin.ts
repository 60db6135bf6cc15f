// This file is the program's first, so that the suite's signatures come later than the plugin's and are tried before them.
import '@fastify/websocket'
import Fastify from 'fastify'

Fastify().get('/', { websocket: true }, (socket, request) => socket.ping(request.url))
Fastify().route({ method: 'GET', url: '/', websocket: true, handler: (socket) => socket.ping() })
