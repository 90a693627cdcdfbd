"use strict";

const container = document.getElementById("api-docs");
SwaggerUIBundle({ domNode: container, url: container.dataset.schema, validatorUrl: null, deepLinking: true });
