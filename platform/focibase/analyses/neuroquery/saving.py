"""A model's answers as users get them, which can write their files."""

from pathlib import Path

from focibase.analyses.neuroquery.prediction import Predicted, Read
from focibase.errors import UsageError
from focibase.files import PathLike, whole_file, write_text


class Prediction(Predicted):
    def save(self, path: PathLike) -> Path:
        """Write the map as a .nii.gz or .nii file."""
        check_map_name(path)
        with whole_file(path) as draft:
            self.map.to_filename(draft)
        return Path(path).expanduser()

    def report(self, path: PathLike) -> Path:
        """Write one HTML file that opens offline."""
        from focibase.analyses.neuroquery.neuroquery_prediction_page import prediction_page
        from focibase.reports.rendering import render_page

        page = prediction_page(self)
        return write_text(path, render_page(page, self.warnings, self.fit["job"], {}))


class Reading(Read):
    def report(self, path: PathLike) -> Path:
        """Write one HTML file that opens offline."""
        from focibase.analyses.neuroquery.map_to_text_page import reading_page
        from focibase.reports.rendering import render_page

        return write_text(path, render_page(reading_page(self), self.warnings, self.fit["job"], {}))


def check_map_name(path: PathLike) -> None:
    if not Path(path).name.endswith((".nii.gz", ".nii")):
        raise UsageError(f"{path} cannot name a map. End the file's name with .nii.gz or .nii.")
