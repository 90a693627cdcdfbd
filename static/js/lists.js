// A form whose question depends on its chosen action has one for each, as data-question-ACTION.
// In it, {count} stands for the number of ticked rows, and {group} for the chosen group.
"use strict";

function chooseQuestion(event) {
  const form = event.target;
  if (!("questions" in form.dataset)) return;
  const { action, everyone, target } = form.elements;
  const count = everyone?.checked ? everyone.dataset.count : form.querySelectorAll("[name='ids']:checked").length;
  const values = { count, group: target?.selectedOptions?.[0]?.text ?? "" };
  const question = form.getAttribute(`data-question-${action.value}`) ?? "";
  form.dataset.confirm = question.replace(/\{(count|group)\}/g, (_, name) => values[name]);
}

// While capturing, so that it comes before panel.js asks the question.
document.addEventListener("submit", chooseQuestion, { capture: true });
