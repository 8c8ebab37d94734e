/** The script of the offline page: shows the case that the page holds. */

import { PermeateSim } from "../../src/permeate.ts";
import { askForHeight } from "../frame.ts";
import { content } from "./files.ts";

const place = document.querySelector("#waiting");
if (content) {
  const element = new PermeateSim();
  for (const [name, value] of Object.entries({ case: "lender", controls: content.controls, autorun: "" }))
    element.setAttribute(name, value);
  element.caseText = content.text;
  document.title = content.title;
  place?.replaceWith(element);
  askForHeight();
} else place?.replaceChildren("This page holds no case. Press Offline page under a simulation to make one that does.");
