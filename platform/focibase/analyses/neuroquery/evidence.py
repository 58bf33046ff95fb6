"""The parts of a fit's report that say how good the model is."""

import pandas as pd

from focibase.analyses.neuroquery import charts
from focibase.db.results import StoredResult
from focibase.reports.blocks import Block, Figure, Paragraph, Section, Table
from focibase.reports.phrases import joined
from focibase.wording import counted

_SCORE_HEADINGS = {
    "model": "Model",
    "articles": "Articles",
    "matching_accuracy": "Matching",
    "matching_error": "± SE",
    "recall_at_10": "Recall at 10",
    "recall_error": "± SE",
    "recall_at_100": "At 100",
    "matching_accuracy_with_intercept": "With intercept",
    "log_likelihood_gain": "Gain",
    "log_likelihood_error": "± SE",
}
_SCORES = (
    "Matching accuracy is how often an unseen article's predicted map fits its own foci better "
    "than another article's; chance is 0.5. With the intercept, a map that is the same for every "
    "text, the whole predicted density is correlated with each article's, which favours those with "
    "many foci. The gain in log-likelihood is in nats a focus over the mean density; above 0, "
    "the text helps."
)
_PAIR_HEADINGS = {
    "model": "Model",
    "term": "Term",
    "other_term": "With",
    "articles": "Articles",
    "correlation": "r",
    "correlation_of_mean": "r of the mean",
    "correlation_of_differences": "r of differences",
    "matching_accuracy": "Matching",
    "log_likelihood_gain": "Gain",
}
_PAIRS = (
    "r is between the density predicted for the two terms and the mean density of the articles "
    "with both. The mean density of the training articles reaches the next figure with no text. "
    "The r of differences leaves that mean out, and so shows what the terms add."
)


def finding(result: StoredResult) -> str:
    """With a space before it, as all sentences here."""
    summary = result.summary
    if "matching_accuracy" not in summary:
        return ""
    text = (
        f" It matches an unseen article to its own foci {summary['matching_accuracy']:.0%} of the "
        "time, where chance is 50%."
    )
    if summary.get("recall_candidates", 0) > 10:
        text += (
            f" Among {summary['recall_candidates']:,} articles, it ranks them in the top 10 for "
            f"{summary['recall_at_10']:.0%} of texts."
        )
    return text


def sections(result: StoredResult) -> list[Section]:
    parts = {"evaluation": _unseen, "pairs": _pairs, "rare_terms": _rare, "agreement": _agreement}
    return [part(result) for table, part in parts.items() if table in result.tables]


def methods(result: StoredResult) -> str:
    spec, summary, tables = result.parameters, result.summary, result.tables
    text = _evaluation_text(result) if "evaluation" in tables else ""
    if summary.get("recall_candidates", 0) > 10:
        text += (
            f" Recall at 10, among {summary['recall_candidates']:,} articles, was "
            f"{summary['recall_at_10']:.3f}."
        )
    if "evaluation_without" in tables:
        text += (
            f" Without the terms of the word list {spec['without']['name']}, matching accuracy was "
            f"{summary['matching_accuracy_without']:.3f}."
        )
    if "pairs" in tables:
        text += (
            f" We predicted {counted(summary['pairs'], 'pair')} of terms, each after leaving out "
            f"all articles with both terms and repeating the whole fit "
            f"({counted(summary['pair_fits'], 'fit')} in all)."
        )
    if "rare_terms" in tables:
        rare = tables["rare_terms"]
        text += (
            f" We erased {counted(rare.term.nunique(), 'term')}, with any phrases that hold them, "
            f"from all but {joined([f'{n:,}' for n in sorted(set(rare.articles))], 'or')} random "
            "articles each, and repeated the whole fit for each such number."
        )
    for reference, name in _references(result).items():
        if summary[f"{reference}_auc"] is not None:
            text += f" The median AUC against {name} was {summary[f'{reference}_auc']:.2f}."
    return text


def _evaluation_text(result: StoredResult) -> str:
    summary, other = result.summary, result.parameters["held_out"]
    split = f"the articles of the snapshot {other}" if other else "a random tenth of the articles"
    turns = f", for {summary['folds']} disjoint tenths in turn" if summary["folds"] > 1 else ""
    compared = (
        "by the model's own comparison"
        if result.parameters.get("variant") == "retrieval"
        else "of the predicted map without the intercept"
    )
    return (
        f" For evaluation, the whole fit was repeated without {split}{turns}, and those "
        f"{summary['held_out_articles']:,} articles were predicted. Matching accuracy, "
        f"{compared} and over all pairs of articles held out together, "
        f"was {summary['matching_accuracy']:.3f} "
        f"({summary['matching_accuracy_with_intercept']:.3f} with the intercept). The "
        "log-likelihood of their foci, less that under the mean density, was "
        f"{summary['log_likelihood_gain']:.3f} nats a focus."
    )


def _unseen(result: StoredResult) -> Section:
    summary, caption = result.summary, _SCORES
    if "recall_candidates" in summary:
        caption += (
            " Recall is how often an article's own foci rank so high for its text, among "
            f"{summary['recall_candidates']:,} articles; by chance, "
            f"{min(10 / summary['recall_candidates'], 1):.1%} would be in the top 10."
        )
    blocks: list[Block] = [_scores(result.tables["evaluation"], caption)]
    if "evaluation_without" in result.tables:
        text = (
            f"The same articles without the terms of {result.parameters['without']['name']}, "
            f"which took {summary['share_of_terms_erased']:.0%} of their terms:"
        )
        blocks += [Paragraph(text), _scores(result.tables["evaluation_without"], "")]
    return Section("Predicting unseen articles", blocks)


def _scores(frame: pd.DataFrame, caption: str) -> Table:
    headings = {name: text for name, text in _SCORE_HEADINGS.items() if name in frame}
    return Table(frame, headings, dict.fromkeys(list(headings)[2:], ".3f"), caption)


def _pairs(result: StoredResult) -> Section:
    pairs, scores = result.tables["pairs"], list(_PAIR_HEADINGS)[4:]
    pairs = pairs.astype(dict.fromkeys(scores, float))
    medians = pairs.groupby("model", as_index=False)[scores].median()
    headings = {name: _PAIR_HEADINGS[name] for name in medians}
    formats = dict.fromkeys(scores, ".2f")
    blocks: list[Block] = [
        Table(medians, headings, formats, f"Medians over the pairs. {_PAIRS}"),
        Table(pairs, _PAIR_HEADINGS, formats, "Each pair."),
    ]
    return Section("Pairs of terms never seen together", blocks)


def _rare(result: StoredResult) -> Section:
    rare = result.tables["rare_terms"].astype({"correlation": float})
    caption = (
        "How a term's z map correlates with the same method's map from all its articles. Lines "
        "join the means over terms. A high value shows a stable map, not a true one."
    )
    wide = rare.pivot(
        index=["term", "all_articles", "model"], columns="articles", values="correlation"
    )
    wide = wide.add_prefix("From ")
    headings = {"term": "Term", "all_articles": "Articles", "model": "Model"} | {n: n for n in wide}
    table = Table(wide.reset_index(), headings, dict.fromkeys(wide, ".2f"))
    return Section("Terms made rare", [Figure(charts.rarity_curves(rare), caption), table])


def _agreement(result: StoredResult) -> Section:
    text = (
        "The AUC is the chance that a voxel of the reference is higher, in the map predicted for "
        "its label, than a voxel outside it; chance is 0.5."
    )
    blocks: list[Block] = [Paragraph(text)]
    every = result.tables["agreement"].astype({"auc": float})
    for reference, name in _references(result).items():
        rows = every[every.reference == reference]
        caption = f"Against {name}. A bar marks the median."
        if reference == "reverse_inference":
            caption += " These maps come from the articles that the model was fitted to."
        if rows.auc.notna().any():
            blocks.append(Figure(charts.auc_strips(rows), caption))
            first = rows.drop_duplicates("label")[["label", "recognised", "voxels"]]
            wide = rows.pivot(index="label", columns="model", values="auc").add_prefix("AUC, ")
            headings = {"label": "Label", "recognised": "Recognised", "voxels": "Voxels of 4 mm"}
            headings |= {name: name for name in wide}
            blocks.append(Table(first.join(wide, "label"), headings, dict.fromkeys(wide, ".2f")))
    return Section("Agreement with other maps", blocks)


def _references(result: StoredResult) -> dict[str, str]:
    spec, names = result.parameters, {}
    if "agreement" not in result.tables:
        return {}
    if spec["atlas"]:
        names["atlas"] = f"the regions of the atlas {spec['atlas']['name']}"
    if spec["labelled_maps"]:
        names["labelled_maps"] = spec["labelled_maps"]["name"]
    if spec["reverse_inference"]:
        maps = result.tables["agreement"].query("reference == 'reverse_inference'").label.nunique()
        names["reverse_inference"] = (
            f"reverse inference (FDR 0.01) for the {counted(maps, 'term')} with the most voxels"
        )
    return names
