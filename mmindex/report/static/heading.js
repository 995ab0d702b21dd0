// What every report does first.
import { byId, DATA } from "./dom.js";
import { showQuestion } from "./question.js";

showQuestion(byId("question"), DATA.question);
